package external

import (
	"math"
	"testing"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/policywire"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// FuzzReply wants an action that the problem can take from any reply that is accepted.
func FuzzReply(f *testing.F) {
	for _, text := range []string{
		`{"action":[0,2]}`, `{"action":[1,-1]}`, `{"action":"uint8:AAI="}`, `{"action":[[1],[]]}`, `{"action":[]}`,
		`{"probabilities":[[0.2,0.3,0.5],[0,1,0]]}`, `{"probabilities":[[],[]]}`, `{"mean":[0,1],"deviation":[1,-1]}`,
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		step := &env.TimeStep{Allowed: []bool{true, false, true}}
		for _, actions := range []env.Space{env.Discrete(3), env.Box([]float64{0}, []float64{1})} {
			a, stream := &actor{Policy: &Policy{spec: policy.Spec{Action: actions}}}, rng.New(1)
			var r reply
			if decodeStrictly(message, &r) != nil {
				return
			}
			answers, err := a.answers(&program{}, &r, 2)
			for i := range answers {
				if err != nil || a.settle(&answers[i], step) != nil {
					continue
				}
				action := a.draw(&answers[i], stream)
				if len(action.Vector) != actions.Dim() || action.Index != 0 && action.Index != 2 {
					t.Errorf("%s gives the action %v in %v", message, action, actions)
				}
			}
		}
	})
}

// The share of draws below each point must be the integral of the density up to there.
func TestSquashedDensityMatchesDraws(t *testing.T) {
	const low, high, draws, cells = 1.0, 4.0, 20_000, 3000
	a := &actor{Policy: &Policy{
		spec: policy.Spec{Action: env.Box([]float64{low}, []float64{high})}, hello: policywire.Hello{Squashed: true},
	}}
	law, stream, width := &answer{mean: []float64{0.4}, deviation: []float64{0.7}}, rng.New(1), (high-low)/cells
	var shares [cells]float64
	for range draws {
		shares[int((a.draw(law, stream).Vector[0]-low)/width)] += 1.0 / draws
	}
	gap := 0.0
	for i, share := range shares {
		logDensity, err := a.logProbability(law, env.Action{Vector: []float64{low + (float64(i)+0.5)*width}})
		// Kolmogorov's bound, which holds 999 times in 1,000.
		if gap += share - math.Exp(logDensity)*width; err != nil || math.Abs(gap) > 1.95/math.Sqrt(draws) {
			t.Fatalf("at cell %d the distributions are %v apart, and the error is %v", i, gap, err)
		}
	}
}
