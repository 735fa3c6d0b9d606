package riskgym_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/tabular"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// sepsisTables writes the model of ICU-Sepsis (Choudhary, Gupta and Thomas, 2024) and its clinicians' policy.
// The last three of its states end an episode.
const sepsisTables = `
import importlib.util, sys, numpy as np
d = np.load(importlib.util.find_spec("icu_sepsis").submodule_search_locations[0] + "/envs/assets/dynamics.npz")
p, r, start, clinicians = d["tx_mat"][:-3], d["r_mat"][:-3], d["d_0"], d["expert_policy"][:-3]
def write(name, header, at, *values):
    with open(sys.argv[1] + "/" + name, "w") as f:
        f.write(header + "\n")
        f.writelines(",".join(map(str, row)) + "\n" for row in zip(*(c.tolist() for c in (*at, *(v[at] for v in values)))))
write("model.csv", "state,action,next_state,probability,reward", p.nonzero(), p, r)
write("start.csv", "state,probability", start.nonzero(), start)
write("clinicians.csv", "state,action,probability", clinicians.nonzero(), clinicians)
`

// BenchmarkTrainLogSepsis gives the true survival of the policy that is learned from the clinicians' logs.
func BenchmarkTrainLogSepsis(b *testing.B) {
	dir := b.TempDir()
	if out, err := exec.Command(refdata.Python(b, "numpy", "icu_sepsis"), "-c", sepsisTables, dir).CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	table := must.Get(tabular.ReadTable(filepath.Join(dir, "model.csv")))
	factory := must.Get(tabular.New(tabular.Config{Table: table, StartFile: filepath.Join(dir, "start.csv"), Horizon: 500, Discount: 1}))
	model := must.Get(factory(b.Context())).(env.Model)
	p := loggedProblem{factory, must.Get(policy.ReadTable(filepath.Join(dir, "clinicians.csv"), model.Spec())), riskmeasures.Mean{}}
	for _, c := range []struct {
		episodes, logs int
		target         float64
	}{{10_000, 10, 0.80}, {100_000, 3, 0.84}} {
		for _, share := range holdOuts {
			b.Run(fmt.Sprintf("episodes=%d/holdout=%v", c.episodes, share), func(b *testing.B) {
				mean, least, told := 0.0, 1.0, 0.0
				for seed := range uint64(c.logs) {
					run := must.Get(riskgym.TrainLog(b.Context(), p.log(b, c.episodes, seed), p.measure, riskgym.TrainLogConfig{HoldOut: share}))
					survival := p.value(b, run.Policy)
					if mean, least = mean+survival/float64(c.logs), min(least, survival); run.Verdict != riskgym.CannotTell {
						told++
					}
				}
				b.ReportMetric(mean, "survival")
				b.ReportMetric(least, "least")
				b.ReportMetric(told, "verdicts")
				if share == riskgym.DefaultHoldOut && mean < c.target {
					b.Errorf("the true survival is %.4f, below %v", mean, c.target)
				}
			})
		}
	}
}
