package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/riskmeasures"
)

// ruin is the chance of a season at a loss, which every flood brings.
type ruin struct{}

func (ruin) Value(d riskmeasures.Distribution) (chance float64) {
	for i, x := range d.Values() {
		if x < 0 {
			chance += d.Masses()[i]
		}
	}
	return chance
}

func run(t *testing.T, line string) (result struct{ Results []struct{ Value float64 } }) {
	t.Helper()
	c := catalog()
	c.Measures = append(c.Measures, cli.MeasureEntry{
		Entry: cli.Entry{Name: "ruin"},
		New:   func(cli.Values) (riskmeasures.Measure, error) { return ruin{}, nil },
	})
	var out, log strings.Builder
	if status := cli.Run(t.Context(), c, strings.Fields(line+" --env inventory --json"), nil, &out, &log); status != 0 {
		t.Fatalf("%s: status %d: %s%s", line, status, &out, &log)
	}
	if err := json.Unmarshal([]byte(out.String()), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

func TestTheMeanGamblesAndCVaRDoesNot(t *testing.T) {
	always := 1 - math.Pow(0.99, weeks) // the chance of a flood with the cellar in use every week
	for seed := 1; seed <= 3; seed++ {
		learn := func(measure string) (mean, cvar, ruin float64) {
			out := filepath.Join(t.TempDir(), "run")
			run(t, fmt.Sprint("train --measure ", measure, " --seed ", seed, " --out ", out))
			r := run(t, "evaluate --method exact --measure mean --measure cvar --measure ruin --policy "+out).Results
			t.Logf("seed %d, for %s: mean, cvar and ruin are %v", seed, measure, r)
			return r[0].Value, r[1].Value, r[2].Value
		}
		boldMean, boldCVaR, boldRuin := learn("mean")
		safeMean, safeCVaR, safeRuin := learn("cvar")
		// One week of the cellar would give a chance of 0.01.
		if math.Abs(boldRuin-always) > 0.002 || safeRuin > 0.001 {
			t.Errorf("seed %d: ruin has the chances %v and %v, want %v and 0", seed, boldRuin, safeRuin, always)
		}
		if boldMean < safeMean+10 || boldCVaR > 0 || safeCVaR < 30 {
			t.Errorf("seed %d: the means are %v and %v, and the CVaRs %v and %v", seed, boldMean, safeMean, boldCVaR, safeCVaR)
		}
	}
}

func TestTheShopPassesCheck(t *testing.T) { run(t, "check") }

func TestSolveFindsTheFullCellar(t *testing.T) {
	// Restocking to 4 sells 3 crates a week and holds 1, and the last one is never sold.
	const full = weeks*(3*(price-cost)-holding-0.01*cleanup) - cost
	out := filepath.Join(t.TempDir(), "plan")
	run(t, "solve --measure mean --out "+out)
	if got := run(t, "evaluate --method exact --measure mean --policy "+out).Results[0].Value; math.Abs(got-full) > 1 || got < full-1e-9 {
		t.Errorf("the best mean is %v, and a full cellar gives %v", got, full)
	}
}
