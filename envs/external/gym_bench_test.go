//go:build unix

package external_test

import (
	"fmt"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/policy"
)

// plainGymLoop is as cheap as a loop can be: it keeps nothing, seeds once, and
// does not call the slow action_space.sample.
const plainGymLoop = `
import gymnasium, random, sys
def loop(episodes):
    env, steps = gymnasium.make("CartPole-v1"), 0
    env.reset(seed=1)
    for _ in range(episodes):
        env.reset()
        terminated = truncated = False
        while not (terminated or truncated):
            _, _, terminated, truncated, _ = env.step(random.getrandbits(1))
            steps += 1
    return steps
print(loop(int(sys.argv[1])))
`

// gymCost is seconds spent on some steps. CPU counts Go and Python together.
type gymCost struct{ steps, wall, cpu float64 }

// add runs episodes, and takes off a run of one episode, which is all start-up.
func (c *gymCost) add(b *testing.B, run func(episodes int) (steps int64)) {
	cpu := func() (seconds float64) {
		for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
			var usage syscall.Rusage
			if err := syscall.Getrusage(who, &usage); err != nil {
				b.Fatal(err)
			}
			seconds += time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
		}
		return seconds
	}
	for episodes, sign := range map[int]float64{8000: 1, 1: -1} {
		start, used := time.Now(), cpu()
		c.steps += sign * float64(run(episodes))
		c.wall += sign * time.Since(start).Seconds()
		c.cpu += sign * (cpu() - used)
	}
}

// BenchmarkGymCartPole compares the bridge, on one worker, with a plain Python loop.
func BenchmarkGymCartPole(b *testing.B) {
	python := refdata.Python(b, "gymnasium")
	b.Setenv("OPENBLAS_NUM_THREADS", "1")
	var plain, bridge gymCost
	for b.Loop() {
		plain.add(b, func(episodes int) (steps int64) {
			output := must.Get(exec.CommandContext(b.Context(), python, "-c", plainGymLoop, fmt.Sprint(episodes)).Output())
			must.Get(fmt.Sscan(string(output), &steps))
			return steps
		})
		bridge.add(b, func(episodes int) int64 {
			runner := gymRunner(b, external.GymConfig{ID: "CartPole-v1", Python: python}, 1)
			must.Get(runner.Returns(b.Context(), must.Get(policy.Uniform(runner.Spec())), episodes))
			if err := runner.Close(); err != nil {
				b.Fatal(err)
			}
			return runner.Steps()
		})
	}
	b.ReportMetric(plain.steps/plain.cpu, "plain-steps/cpu-s")
	b.ReportMetric(bridge.steps/bridge.cpu, "bridge-steps/cpu-s")
	b.ReportMetric(bridge.steps/bridge.wall/(plain.steps/plain.wall), "wall-ratio")
	b.ReportMetric(bridge.steps/bridge.cpu/(plain.steps/plain.cpu), "cpu-ratio")
}
