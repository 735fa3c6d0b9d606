package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
)

// An answer is what the harness reads of riskgym's JSON.
type answer struct {
	Results []struct {
		Policy, Measure string
		Value, Stderr   float64
	}
	Alternatives             []struct{ Value float64 } // of select
	Episodes, Steps, Seconds float64
	usage                    usage
}

func (l *lab) riskgym(ctx context.Context, cores int, args ...string) (answer, error) {
	var a answer
	used, err := l.measure(ctx, cores, &a,
		slices.Concat([]string{l.path("riskgym")}, args, []string{"--json", "--quiet", "--workers", strconv.Itoa(cores)}))
	if err == nil && len(a.Results)+len(a.Alternatives) == 0 {
		err = fmt.Errorf("riskgym %s gave no result", args[0])
	}
	a.usage = used
	return a, err
}

// rollouts times the whole of `evaluate --measure mean`, start-up included.
func (l *lab) rollouts(workers int, env, policy string, episodes int) side {
	return func(ctx context.Context, seed int) (reading, error) {
		a, err := l.riskgym(ctx, workers, "evaluate", "--env", env, "--policy", policy,
			"--measure", "mean", "--episodes", l.count(episodes), "--seed", strconv.Itoa(seed))
		if err != nil {
			return reading{}, err
		}
		return reading{Seconds: a.usage.seconds, Work: a.Steps, Value: a.Results[0].Value, Stderr: a.Results[0].Stderr, cpu: a.usage.cpu}, nil
	}
}

func (l *lab) train(ctx context.Context, more ...string) (answer, error) {
	return l.riskgym(ctx, 1, append([]string{
		"train", "--env", "houseprice", "--agent", "pgcpt", "--policy", "tabular", "--episodes", l.count(3_000_000),
	}, more...)...)
}

// saveLearned keeps the policy that training finds, for bare rollouts to run.
func (l *lab) saveLearned(ctx context.Context) error {
	_, err := l.train(ctx, "--out", l.path("learned"), "--force")
	return err
}

// training repeats the run of saveLearned, and answers with its policy's exact mean.
func (l *lab) training(ctx context.Context, _ int) (reading, error) {
	a, err := l.train(ctx)
	if err != nil {
		return reading{}, err
	}
	for _, r := range a.Results {
		if r.Policy == "learned" && r.Measure == "mean" {
			return reading{Seconds: a.usage.seconds, Work: a.Steps, Value: r.Value, Stderr: r.Stderr}, nil
		}
	}
	return reading{}, errors.New("riskgym train gave no mean for the learned policy")
}

// ppo times training with 64/64 networks, 4 passes and minibatches of 256, and answers with the learned mean.
func (l *lab) ppo(workers int) side {
	return func(ctx context.Context, seed int) (reading, error) {
		a, err := l.riskgym(ctx, workers, "train", "--env", "cartpole", "--measure", "mean", "--agent", "ppo:epochs=4,minibatch=256,batch=4096",
			"--steps", l.count(600_000), "--eval-episodes", "20", "--seed", strconv.Itoa(seed))
		if err != nil {
			return reading{}, err
		}
		// The last twentieth of the steps only chooses the final policy.
		return reading{Seconds: a.Seconds, Work: 0.95 * a.Steps, Value: a.Results[0].Value}, nil
	}
}

func wallClock(a answer) float64 { return a.usage.seconds }
func ownClock(a answer) float64  { return a.Seconds }

// job times a riskgym command on one core.
func (l *lab) job(clock func(answer) float64, args ...string) side {
	return func(ctx context.Context, _ int) (reading, error) {
		a, err := l.riskgym(ctx, 1, args...)
		if err != nil {
			return reading{}, err
		}
		return reading{Seconds: clock(a), Work: 1, Value: a.Results[0].Value, peak: a.usage.peak}, nil
	}
}

// onCores times the whole of a command, and answers with the sum of all its values.
func (l *lab) onCores(cores int, args ...string) side {
	return func(ctx context.Context, seed int) (reading, error) {
		a, err := l.riskgym(ctx, cores, append(slices.Clone(args), "--seed", strconv.Itoa(seed))...)
		r := reading{Seconds: a.usage.seconds, Work: 1}
		for _, result := range a.Results {
			r.Value += result.Value
		}
		for _, alternative := range a.Alternatives {
			r.Value += alternative.Value
		}
		return r, err
	}
}

// medianOf steadies a side that takes only milliseconds.
func medianOf(n int, s side) side {
	return func(ctx context.Context, seed int) (_ reading, err error) {
		readings := make([]reading, n)
		for i := range readings {
			if readings[i], err = s(ctx, seed); err != nil {
				return reading{}, err
			}
		}
		slices.SortFunc(readings, func(a, b reading) int { return cmp.Compare(a.Seconds, b.Seconds) })
		return readings[n/2], nil
	}
}

// lessStartUp times a side by its CPU, and takes off a run that is nearly all start-up.
func lessStartUp(episodes int, run func(episodes int) side) side {
	const few = 40 // which --quick still leaves enough for a standard error
	return func(ctx context.Context, seed int) (reading, error) {
		short, err := run(few)(ctx, seed)
		if err != nil {
			return reading{}, err
		}
		r, err := run(episodes)(ctx, seed)
		r.Seconds, r.Work = r.cpu-short.cpu, r.Work-short.Work
		return r, err
	}
}

// withStartUp times the whole process of a side that would time only its work.
func withStartUp(s side) side {
	return func(ctx context.Context, seed int) (reading, error) {
		r, err := s(ctx, seed)
		r.Seconds = r.wall
		return r, err
	}
}

// program runs a side that times itself and prints a reading. Its last argument is the seed.
func (l *lab) program(cores int, args ...string) side {
	return func(ctx context.Context, seed int) (reading, error) {
		var r reading
		used, err := l.measure(ctx, cores, &r, append(slices.Clone(args), strconv.Itoa(seed)))
		r.peak, r.cpu, r.wall = used.peak, used.cpu, used.seconds
		return r, err
	}
}

func (l *lab) script(cores int, name string, args ...string) side {
	return l.program(cores, append([]string{l.python, filepath.Join(peersFolder, name)}, args...)...)
}
