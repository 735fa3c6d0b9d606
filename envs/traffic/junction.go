package traffic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// Junction runs episodes under a signal. It is safe for concurrent use.
type Junction struct {
	config   Config
	workers  int
	baseline [Paths]float64
}

// NewJunction returns a junction that runs on so many goroutines, or on all
// cores if workers is 0. Results do not depend on their number.
func NewJunction(config Config, workers int) (*Junction, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if workers < 0 {
		return nil, fmt.Errorf("traffic: workers is %d; it must be positive, or 0 for all cores", workers)
	}
	j := &Junction{config: config, workers: cmp.Or(workers, runtime.GOMAXPROCS(0))}
	for lane, a := range layout {
		j.baseline[a.path] = fixedDelay(lane, config)
		if a.rightRate > 0 {
			j.baseline[a.rightPath] = j.baseline[a.path]
		}
	}
	return j, nil
}

// Baseline returns a path's exact mean delay under the fixed signal, in seconds.
func (j *Junction) Baseline(path int) float64 { return j.baseline[path] }

// Run simulates episodes. Runs with the same key meet the same vehicles. The result
// takes 8 bytes for each vehicle; an [Objective] keeps none of them.
func (j *Junction) Run(ctx context.Context, signal Signal, episodes int, key uint64) (*Delays, error) {
	d := &Delays{baseline: j.baseline}
	if err := j.eachBlock(ctx, signal, episodes, key, func(block [][]trip) { d.episodes = append(d.episodes, block...) }); err != nil {
		return nil, err
	}
	d.count(d.episodes)
	return d, nil
}

// blockEpisodes is how many episodes' trips are in memory at once.
const blockEpisodes = 128

// eachBlock simulates episodes, and visits their trips in order.
func (j *Junction) eachBlock(ctx context.Context, signal Signal, episodes int, key uint64, visit func([][]trip)) error {
	switch {
	case signal == nil:
		return errors.New("traffic: the signal is nil")
	case episodes < 1:
		return fmt.Errorf("traffic: episodes is %d; it must be positive", episodes)
	}
	for first := 0; first < episodes; first += blockEpisodes {
		block := make([][]trip, min(blockEpisodes, episodes-first))
		failures := make([]error, min(j.workers, len(block)))
		var group sync.WaitGroup
		for worker := range failures {
			group.Go(func() {
				e := newEpisode(j.config)
				for i := worker; i < len(block) && failures[worker] == nil; i += len(failures) {
					failures[worker] = cmp.Or(ctx.Err(), e.play(signal, rng.New(key, uint64(first+i))))
					block[i] = slices.Clone(e.queues.trips)
				}
			})
		}
		group.Wait()
		if err := cmp.Or(failures...); err != nil {
			return err
		}
		visit(block)
	}
	return nil
}

// play runs one episode, with a stream each for the arrivals and the signal.
func (e *episode) play(signal Signal, r *rng.Stream) error {
	arrivals, choices := r.Derive(0), r.Derive(1)
	var step env.TimeStep
	err := e.Reset(&arrivals, &step)
	for time := 0; err == nil && !step.Done(); time++ {
		err = e.Step(env.Action{Index: signal(time, step.Observation.Vector, &choices)}, &step)
	}
	return err
}
