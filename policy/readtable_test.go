package policy_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// FuzzReadOpenTable checks that each state gets a distribution, or no action at all.
func FuzzReadOpenTable(f *testing.F) {
	f.Add("state,action,probability\n0,0,0.333\n0,go,0.667\n9000000000,1,1\n")
	f.Add("State;Action;Probability\n1.0;sell;0,75\n1;buy;25%\n")
	path := filepath.Join(f.TempDir(), "policy.csv")
	f.Fuzz(func(t *testing.T, text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		p, err := policy.ReadOpenTable(path, env.Spec{Observation: env.Discrete(2), Action: env.Discrete(2), Discount: 1})
		if err != nil {
			return
		}
		got := make([]float64, p.Spec().Action.Count)
		for state := range p.Spec().Observation.Count {
			err := p.Actor().(policy.Chooser).Probabilities(&env.TimeStep{Observation: env.Observation{Index: state}}, got)
			if !errors.Is(err, policy.ErrNoAction) && (err != nil || slices.Min(got) < 0 || !(math.Abs(floats.Sum(got)-1) < 1e-9)) {
				t.Errorf("state %d has %v, %v", state, got, err)
			}
		}
	})
}
