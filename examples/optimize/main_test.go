package main

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

func optimize(t *testing.T, args ...string) (point []float64, value, stderr float64) {
	t.Helper()
	var out, log strings.Builder
	if status := cli.Run(t.Context(), catalog(), append([]string{"optimize", "--json"}, args...), nil, &out, &log); status != 0 {
		t.Fatalf("status %d: %s", status, &log)
	}
	var r struct {
		Parameters []float64
		Results    []struct{ Value, StdErr float64 }
	}
	if err := json.Unmarshal([]byte(out.String()), &r); err != nil {
		t.Fatal(err)
	}
	return r.Parameters, r.Results[0].Value, r.Results[0].StdErr
}

// With an order q below 20·alpha, CVaR is 7q − q²/(4·alpha): greatest at 14·alpha.
func TestNewsvendor(t *testing.T) {
	for measure, alpha := range map[string]float64{"mean": 1, "cvar:0.25": 0.25} {
		for _, optimizer := range []string{"spsa", "newton", "mps"} {
			x, value, stderr := optimize(t, "--problem", "newsvendor", "--optimizer", optimizer, "--measure", measure)
			if q := x[0]; math.Abs(q-14*alpha) > 0.7 || math.Abs(value-(7*q-q*q/(4*alpha))) > 4*stderr {
				t.Errorf("%s for %s orders %v, worth %v ± %v; want an order of %v", optimizer, measure, q, value, stderr, 14*alpha)
			}
		}
	}
}

// Of a normal return the entropic measure is mean − beta·variance/2, so each best
// share is its mean over beta times its variance.
func TestShares(t *testing.T) {
	x, value, stderr := optimize(t, "--problem", `exec:cmd="'`+refdata.Python(t)+`' shares.py"`,
		"--optimizer", "spsa", "--measure", "entropic:0.1", "--evaluations", "200000")
	want := 6*x[0] + 1.5*x[1] - 0.05*(225*x[0]*x[0]+36*x[1]*x[1])
	if math.Hypot(x[0]-6/22.5, x[1]-1.5/3.6) > 0.08 || math.Abs(value-want) > 4*stderr {
		t.Errorf("the shares are %v, worth %v ± %v; want 0.267 and 0.417, and these are worth %v", x, value, stderr, want)
	}
}
