package main

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// check wants the second action to win, and the estimates to be near their values.
func check(t *testing.T, problem string, want ...float64) {
	t.Helper()
	var out, log strings.Builder
	if status := cli.Run(t.Context(), catalog(), []string{"decide", "--json", "--problem", problem}, nil, &out, &log); status != 0 {
		t.Fatalf("status %d: %s", status, &log)
	}
	var r struct {
		Best         int
		Alternatives []struct{ Value, StdErr float64 }
	}
	if err := json.Unmarshal([]byte(out.String()), &r); err != nil || r.Best != 1 || len(r.Alternatives) != len(want) {
		t.Fatalf("%v in %s", err, &out)
	}
	for a, got := range r.Alternatives {
		if math.Abs(got.Value-want[a]) > 4*got.StdErr || got.StdErr > 3 {
			t.Errorf("action %d is %+v; want %v", a, got, want[a])
		}
	}
}

func TestFlood(t *testing.T) {
	above := distuv.Normal{Sigma: math.Sqrt(3)}.Survival
	check(t, "flood", -1000*above(4), -3-1000*above(5), -8-1000*above(7))
}

func TestBatch(t *testing.T) {
	rate := distuv.Beta{Alpha: 2, Beta: 200}
	check(t, `exec:cmd="'`+refdata.Python(t)+`' batch.py"`, 10-2000*rate.Survival(0.03), 6-100*rate.Mean(), 0)
}
