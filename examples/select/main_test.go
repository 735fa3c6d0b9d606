package main

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

func TestInGo(t *testing.T) { checkPicks(t, "routes") }

func TestAsAProgram(t *testing.T) { checkPicks(t, `exec:cmd="'`+refdata.Python(t)+`' routes.py"`) }

func checkPicks(t *testing.T, problem string) {
	for measure, want := range map[string]struct {
		best  int
		value float64
	}{
		"mean":     {0, -25 - 0.08*40},
		"cvar:0.1": {1, -31 - 2*1.755}, // a normal's worst tenth is 1.755 deviations out
	} {
		var out, log strings.Builder
		args := []string{"select", "--problem", problem, "--measure", measure, "--json"}
		if status := cli.Run(t.Context(), catalog(), args, nil, &out, &log); status != 0 {
			t.Fatalf("status %d: %s", status, &log)
		}
		var got struct {
			Best         int
			Probability  float64
			Alternatives []struct{ Value, StdErr float64 }
		}
		if err := json.Unmarshal([]byte(out.String()), &got); err != nil {
			t.Fatal(err)
		}
		if a := got.Alternatives[got.Best]; got.Best != want.best || got.Probability < 0.99 || math.Abs(a.Value-want.value) > 4*a.StdErr {
			t.Errorf("%s gives %+v; want %+v", measure, got, want)
		}
	}
}
