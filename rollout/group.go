package rollout

import (
	"context"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// group is the lanes of [Runner.Continue] that share a simulator.
type group struct {
	*lanes
	seed    uint64
	first   int // the number of its first lane
	records []*env.Trajectories
	blank   env.Observation // for the end of an episode, where an environment may show anything

	// For each lane: whether its episode runs, and what it may do in this call.
	live          []bool
	steps, starts []int
}

func newGroup(r *Runner, sim simulator, first, count int) *group {
	g := &group{seed: r.config.Seed, first: first, live: padded[bool](count), steps: padded[int](count), starts: padded[int](count)}
	g.lanes = newLanes(newRules(r.spec, g.seed, nil, keep{vectors: r.spec.Observation.Dim() > 0, experience: true}), sim, nil, count)
	g.blank.Vector = make([]float64, r.spec.Observation.Dim())
	for range count {
		g.records = append(g.records, &new(block).Trajectories)
	}
	return g
}

// proceed does the group's part of a call, and updates its part of all the lanes.
func (g *group) proceed(ctx context.Context, p policy.Policy, all []Lane, starts int, inPlace bool) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
		if e := &g.episodes[g.blamed]; err != nil {
			err = fmt.Errorf("episode %d, step %d, seed %d: %w", e.number, e.time, g.seed, err)
		}
	}()
	own := all[g.first:][:len(g.live)]
	if !inPlace {
		width := max(g.spec.Action.Dim(), 1)
		g.actor = &script{lanes: slices.Clone(own), width: g.spec.Action.Dim()}
		for i := range own {
			g.steps[i], g.starts[i], own[i].Actions = len(own[i].Actions)/width, 1, nil
		}
		if err := g.run(ctx, own, len(all)); err != nil {
			return err
		}
	}
	g.actor = &shifted{asBatchActor(p.Actor()), own, padded[float64](len(own))}
	for i := range own {
		g.steps[i], g.starts[i] = own[i].Steps, starts/len(all)
		if g.first+i < starts%len(all) {
			g.starts[i]++
		}
	}
	return g.run(ctx, own, len(all))
}

// run advances each lane until it has taken its steps or started its episodes.
func (g *group) run(ctx context.Context, own []Lane, stride int) error {
	g.running = g.running[:0]
	for i, record := range g.records {
		if record.Clear(); !g.live[i] {
			g.startNext(i, own[i].Episode)
			continue
		}
		// A replay draws nothing, so the policy's stream must not depend on earlier draws.
		stream := g.policyRoot.Derive(uint64(own[i].Episode))
		g.PolicyStreams[i], g.running = stream.Derive(uint64(g.episodes[i].time)), append(g.running, i)
	}
	done := ctx.Done()
	for len(g.starting)+len(g.running) > 0 {
		select {
		case <-done:
			return ctx.Err()
		default:
		}
		if err := g.advance(); err != nil {
			return err
		}
		for _, i := range g.ended {
			g.close(i, g.blank)
			g.live[i], own[i].Episode, own[i].Actions = false, own[i].Episode+int64(stride), nil
			g.startNext(i, own[i].Episode)
		}
		g.running = slices.DeleteFunc(g.running, func(i int) bool { return len(g.records[i].Steps) == g.steps[i] })
	}
	for i, record := range g.records {
		if g.live[i] {
			g.close(i, g.Steps[i].Observation)
			own[i].Actions = appendActions(slices.Clip(own[i].Actions), record)
		}
	}
	return nil
}

// startNext starts an episode if the lane may. One that ends at once counts as a step.
func (g *group) startNext(lane int, number int64) {
	if record := g.records[lane]; g.starts[lane] > 0 && max(len(record.Steps), len(record.Episodes)) < g.steps[lane] {
		g.start(lane, number, record)
		g.live[lane] = true
		g.starts[lane]--
	}
}

// close ends the record of a lane's episode, or of its part in this call.
func (g *group) close(lane int, last env.Observation) {
	g.records[lane].End(&g.Steps[lane])
	g.records[lane].KeepLast(last, g.keep.vectors)
}

// appendActions appends those of the record's last episode.
func appendActions(actions []float64, record *env.Trajectories) []float64 {
	var step env.TimeStep
	for i := record.Episodes[len(record.Episodes)-1].Start; i < len(record.Steps); i++ {
		if a := record.At(i, &step); a.Vector != nil {
			actions = append(actions, a.Vector...)
		} else {
			actions = append(actions, float64(a.Index))
		}
	}
	return actions
}

// shifted shows an actor the returns so far with the lanes' shifts.
type shifted struct {
	policy.BatchActor
	lanes   []Lane
	returns []float64
}

func (s *shifted) ActAll(lanes []int, c *env.Columns) error {
	for _, i := range lanes {
		s.returns[i] = c.Steps[i].Return
		c.Steps[i].Return += s.lanes[i].Shift
	}
	err := s.BatchActor.ActAll(lanes, c)
	for _, i := range lanes {
		c.Steps[i].Return = s.returns[i]
	}
	return err
}

// script takes the lanes' actions again.
type script struct {
	policy.BatchActor // nil, as lanes call only ActAll
	lanes             []Lane
	width             int // of an action's vector
}

func (s *script) ActAll(lanes []int, c *env.Columns) error {
	for _, i := range lanes {
		step, actions := &c.Steps[i], s.lanes[i].Actions
		if s.width > 0 {
			c.Actions[i] = env.Action{Vector: actions[step.Time*s.width:][:s.width]}
			continue
		}
		a := int(actions[step.Time])
		if uint(a) < uint(len(step.Allowed)) && !step.Allowed[a] { // the environment does not repeat itself
			a = slices.Index(step.Allowed, true)
		}
		c.Actions[i] = env.Action{Index: a}
	}
	return nil
}
