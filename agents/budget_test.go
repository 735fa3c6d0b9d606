package agents_test

import (
	"context"
	"errors"
	"math"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

// corridor has episodes of the length that it is told, and takes a while over each step.
type corridor struct {
	length func(episode int) int
	pause  time.Duration

	episode, left int
}

func (*corridor) Spec() env.Spec {
	return env.Spec{Observation: env.Discrete(1), Action: env.Discrete(2), Horizon: 1000, Discount: 1}
}

func (c *corridor) Reset(*rng.Stream, *env.TimeStep) error {
	c.left = c.length(c.episode)
	c.episode++
	return nil
}

func (c *corridor) Step(_ env.Action, step *env.TimeStep) error {
	time.Sleep(c.pause)
	c.left--
	step.Terminated = c.left == 0
	return nil
}

func (c corridor) train(ctx context.Context, agent agents.Agent, config agents.Config) (agents.Progress, error) {
	runner := must.Get(rollout.New(ctx, func(context.Context) (env.Env, error) { return &c, nil }, rollout.Config{Workers: 1}))
	defer runner.Close()
	return agents.Train(ctx, agent, runner, config)
}

func always(length int) func(int) int { return func(int) int { return length } }

// finisher counts in episodes. It takes a fiftieth of them at a time, and all the last tenth at once.
type finisher struct {
	summer
	finals int
}

func (a *finisher) Learn(ctx context.Context, runner *rollout.Runner, budget agents.Budget) (agents.Iteration, error) {
	n := min(budget.Total/50+1, budget.Left())
	if budget.Fraction() >= 0.9 {
		n, a.finals = budget.Left(), a.finals+1
	}
	_, err := runner.Returns(ctx, must.Get(policy.Uniform(runner.Spec())), n)
	return agents.Iteration{}, err
}

// strider is a Stepper that takes ten steps at a time, in one lane, and notes its budgets.
type strider struct {
	summer
	lanes           []rollout.Lane
	episodes, steps []agents.Budget
}

func (a *strider) LearnSteps(ctx context.Context, runner *rollout.Runner, episodes, steps agents.Budget) (it agents.Iteration, err error) {
	if a.lanes == nil {
		a.lanes = runner.NewLanes(1)
	}
	a.episodes, a.steps = append(a.episodes, episodes), append(a.steps, steps)
	starts := episodes.Left() - min(len(a.lanes[0].Actions), 1)
	a.lanes[0].Steps = min(10, steps.Left())
	a.lanes, _, err = runner.Continue(ctx, must.Get(policy.Uniform(runner.Spec())), a.lanes, starts)
	return agents.Iteration{Objective: math.NaN(), Mean: 1, Update: agents.Update{Entropy: 0.5, KL: 0.25, ExplainedVariance: math.Inf(-1)}}, err
}

func TestTheFirstBudgetToRunOutEndsAStepper(t *testing.T) {
	for _, c := range []struct{ episodes, steps, wantEpisodes, wantSteps int }{{0, 105, 4, 105}, {3, 105, 3, 75}, {9, 105, 4, 105}, {2, 0, 2, 50}} {
		agent, config := new(strider), newConfig(t, c.episodes)
		config.Steps = c.steps
		got := must.Get(corridor{length: always(25)}.train(t.Context(), agent, config))
		if got.Episodes != c.wantEpisodes || got.Steps != int64(c.wantSteps) {
			t.Errorf("%+v: got %+v", c, got)
		}
		if (agent.episodes[0].Total == math.MaxInt) != (c.episodes == 0) || (agent.steps[0].Total == math.MaxInt) != (c.steps == 0) {
			t.Errorf("%+v: the agent was given %+v and %+v", c, agent.episodes[0], agent.steps[0])
		}
		saved := must.Get(agents.ReadCheckpoint(config.Checkpoints.Path))
		if !saved.Finished || saved.Progress.Update != got.Update || got.Update.KL != 0.25 || !math.IsNaN(saved.Progress.Objective) {
			t.Errorf("%+v: the checkpoint has %+v; want %+v", c, saved.Progress, got)
		}
	}
}

func TestAnAgentThatCountsEpisodesFinishesNearItsBudget(t *testing.T) {
	for name, length := range map[string]func(int) int{
		"even":      always(7),
		"growing":   func(episode int) int { return min(2+episode/10, 100) },
		"shrinking": func(episode int) int { return max(100-episode/5, 5) },
	} {
		for _, config := range []agents.Config{{Steps: 100_000}, {Time: 100 * time.Second}, {Steps: 100_000, Time: time.Hour, Episodes: 1e6}} {
			synctest.Test(t, func(t *testing.T) { // whose clock moves only in sleep
				agent := new(finisher)
				got := must.Get(corridor{length: length, pause: time.Millisecond}.train(t.Context(), agent, config))
				if got.Steps < 99_000 || got.Steps > 101_000 || agent.finals != 1 {
					t.Errorf("%s, %+v: %d steps and %d last iterations; want 100,000 within 1%%, and one", name, config, got.Steps, agent.finals)
				}
			})
		}
	}
}

func TestTimeIsKeptOverAResume(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slow, config, stop := corridor{length: always(5), pause: time.Millisecond}, newConfig(t, 0), errors.New("stop")
		config.Time, config.Observers = 10*time.Second, []agents.Observer{func(p agents.Progress) error {
			if p.Steps == 4000 {
				return stop
			}
			return nil
		}}
		if _, err := slow.train(t.Context(), new(strider), config); !errors.Is(err, stop) {
			t.Fatal(err)
		}
		time.Sleep(time.Hour)
		agent, start := new(strider), time.Now()
		got := must.Get(slow.train(t.Context(), agent, config))
		if took := time.Since(start); took != 6*time.Second || got.Elapsed != config.Time || agent.steps[0] != (agents.Budget{Total: 10_000, Spent: 4000}) {
			t.Errorf("it went on with %+v for %v, to %+v; want the 6 s and 6,000 steps that were left", agent.steps[0], took, got)
		}
	})
}

func TestABudgetMustStayTheSame(t *testing.T) {
	config := newConfig(t, 0)
	config.Steps = 20
	must.Get(train(t.Context(), &summer{}, config))
	before := string(must.Get(os.ReadFile(config.Checkpoints.Path)))
	longer, timed, counted := config, config, config
	longer.Steps, timed.Time, counted.Episodes = 21, time.Hour, 20
	for want, other := range map[string]agents.Config{`steps was "20" and is now "21"`: longer, `time was ""`: timed, `episodes was ""`: counted} {
		_, err := train(t.Context(), &summer{}, other)
		if !errors.Is(err, agents.ErrCheckpoint) || !strings.Contains(err.Error(), want) || string(must.Get(os.ReadFile(config.Checkpoints.Path))) != before {
			t.Errorf("got %v; want %s, and the file untouched", err, want)
		}
	}
}
