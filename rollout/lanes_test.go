package rollout

import (
	"slices"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/cartpole"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
)

// Lanes need no job: here a few run on, and get a new actor every five steps.
func TestLanesOutliveTheirActor(t *testing.T) {
	const n = 40
	factory := must.Get(cartpole.New(cartpole.DefaultConfig()))
	r := must.Get(New(t.Context(), factory, Config{Seed: 4, Workers: 1}))
	p := must.Get(policy.NewLinear(r.Spec(), policy.LinearConfig{}))
	want := must.Get(r.Returns(t.Context(), p, n))

	l := newLanes(newRules(r.Spec(), 4, p, keep{}), vector{must.Get(factory(t.Context())).(env.Vector)}, p.Actor(), 3)
	got, next := make([]float64, n), int64(0)
	for free := []int{0, 1, 2}; next < n || len(l.running) > 0; {
		l.actor = asBatchActor(p.Actor())
		for range 5 {
			for _, lane := range free[:min(len(free), int(n-next))] {
				l.start(lane, next, nil)
				next++
			}
			if err := l.advance(); err != nil {
				t.Fatal(err)
			}
			free = l.ended
			for _, lane := range free {
				got[l.episodes[lane].number] = l.Steps[lane].Return
			}
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
