package main

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
)

type estimate struct{ Value, StdErr float64 }

func run(t *testing.T, line string) []estimate {
	t.Helper()
	var out, log strings.Builder
	if status := cli.Run(t.Context(), catalog(), strings.Fields(line+" --json"), nil, &out, &log); status != 0 {
		t.Fatalf("%s: status %d: %s", line, status, &log)
	}
	var result struct{ Results []estimate }
	if err := json.Unmarshal([]byte(out.String()), &result); err != nil {
		t.Fatal(err)
	}
	return result.Results
}

func TestExpectileByHand(t *testing.T) {
	// Of 0, 1 and 10 at tau = 0.05: 0.05 * (1 - e + 10 - e) = 0.95 * e.
	for tau, want := range map[float64]float64{0.05: 0.55 / 1.05, 0.5: 11.0 / 3, 0.9: 9.1 / 1.1} {
		line := fmt.Sprint("evaluate --env singlestate:0/1/10 --policy uniform --measure expectile:", tau)
		if got := run(t, line+" --method exact")[0].Value; math.Abs(got-want) > 1e-12 {
			t.Errorf("at %v the value is %v, want %v", tau, got, want)
		}
		if got := run(t, line+" --episodes 5000")[0]; math.Abs(got.Value-want) > 4*got.StdErr || got.StdErr > 0.1 {
			t.Errorf("at %v the estimate is %+v, want %v", tau, got, want)
		}
	}
}

func TestHalfIsTheMeanWithItsError(t *testing.T) {
	got := run(t, "risk ../data/returns.csv --column fund --measure mean --measure expectile:0.5")
	if math.Abs(got[1].Value-got[0].Value) > 1e-12 || math.Abs(got[1].StdErr/got[0].StdErr-1) > 0.1 {
		t.Errorf("the mean is %+v, and the expectile %+v", got[0], got[1])
	}
}

func TestTrainingForItBeatsTrainingForTheMean(t *testing.T) {
	const machine = " --env tabular:../data/machine.csv,horizon=12"
	learn := func(measure string) float64 {
		out := filepath.Join(t.TempDir(), "run")
		run(t, "train --episodes 20000 --measure "+measure+" --out "+out+machine)
		return run(t, "evaluate --method exact --measure expectile:0.01 --policy "+out+machine)[0].Value
	}
	if own, other := learn("expectile:0.01"), learn("mean"); own < other+10 {
		t.Errorf("the expectile is %v after training for it, and %v after training for the mean", own, other)
	}
}
