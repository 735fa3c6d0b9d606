package external

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// exchange is a request with its answers.
type exchange struct {
	rows    []row
	answers []answer
}

// ask answers the rows. Now and then it also tests that answers depend on nothing but their
// rows. It replays real steps, since a policy may rightly fail on made-up ones.
func (p *Policy) ask(rows []row) (answers []answer, err error) {
	const every = 256 // so replays add about 1% to a long run
	err = p.pool.use(func(g *program) error {
		if answers, err = p.exchange(g, rows); err != nil {
			return err
		}
		if g.requests++; g.requests&(g.requests-1) != 0 && g.requests%every != 0 && g.requests > 16 {
			return nil
		}
		// Fewer rows in another order show whether one's answer depends on its neighbours.
		half := exchange{slices.Clone(rows[:(len(rows)+1)/2]), slices.Clone(answers[:(len(rows)+1)/2])}
		slices.Reverse(half.rows)
		slices.Reverse(half.answers)
		if err := p.replay(g, half, len(rows) > 1); err != nil {
			return err
		}
		if err := p.replayKept(g); err != nil {
			return err
		}
		g.kept = append(g.kept[:min(len(g.kept), 1)], exchange{cloneRows(rows), answers})
		return nil
	})
	return answers, err
}

// replayKept repeats the first request and a recent one, which shows state that builds up.
func (p *Policy) replayKept(g *program) error {
	for _, old := range g.kept {
		if err := p.replay(g, old, false); err != nil {
			return err
		}
	}
	return nil
}

// replay ends the program unless it answers as before. In a batch of another size, a network
// rounds differently, which may tip a tie between two actions: so one step may differ there.
func (p *Policy) replay(g *program, old exchange, resized bool) error {
	const advice = "so it has hidden state, or randomness that ignores the seed. Many episodes share one policy, whose answer " +
		"must follow from the step alone: put what it remembers in the observation, have it read the time, or return probabilities"
	again, err := p.exchange(g, old.rows)
	if _, refused := errors.AsType[rowError](err); refused {
		return g.Fail(fmt.Errorf("the policy fails on a step that it answered before, %s: %v", advice, err)) //nolint:errorlint // no longer about a row
	} else if err != nil {
		return err
	}
	var tipped []byte
	for i, r := range old.rows {
		if p.same(old.answers[i], again[i]) {
			continue
		}
		key := p.appendKey(nil, r.TimeStep)
		if resized && p.spec.Action.Count > 0 && again[i].probabilities == nil && (tipped == nil || slices.Equal(tipped, key)) {
			tipped = key
			continue
		}
		return g.Fail(fmt.Errorf("%s the policy answered %s, and %s when it was asked again, %s",
			p.where(r.TimeStep), p.describe(old.answers[i]), p.describe(again[i]), advice))
	}
	return nil
}

// isRandom reports whether the answers change with the seed. Over a policy's first requests
// it makes some 4,000 draws, which find a random action in 500, and later a few.
func (p *Policy) isRandom(rows []row, answers []answer) (bool, error) {
	const thorough, each = 4096, 512
	p.mu.Lock()
	n, done := (len(rows)+7)/16, p.reseeded
	if done < thorough {
		n = min(max(len(rows), each), p.mostRows())
	}
	p.reseeded += n
	p.mu.Unlock()
	if n == 0 || answers[0].random {
		return answers[0].random, nil
	}
	seeds, others := rng.New(uint64(done)), make([]row, n)
	for i := range others {
		others[i] = row{rows[i%len(rows)].TimeStep, seeds.Uint64() >> 11}
	}
	again, err := p.ask(others)
	if err != nil || again[0].random {
		return err == nil, err
	}
	for i, a := range again {
		if p.same(a, answers[i%len(rows)]) {
			continue
		}
		// Asked alone, a step cannot round differently.
		one, err := p.ask([]row{rows[i%len(rows)]})
		if err != nil {
			return false, err
		}
		if other, err := p.ask(others[i : i+1]); err != nil || !p.same(one[0], other[0]) {
			return err == nil, err
		}
	}
	return false, nil
}

func (p *Policy) same(a, b answer) bool {
	if a.probabilities == nil && b.probabilities == nil {
		return a.action.Index == b.action.Index && slices.EqualFunc(a.action.Vector, b.action.Vector, near) &&
			slices.EqualFunc(a.mean, b.mean, near) && slices.EqualFunc(a.deviation, b.deviation, near)
	}
	for action := range p.spec.Action.Count {
		if !near(a.probability(action), b.probability(action)) {
			return false
		}
	}
	return true
}

// near allows for float32 arithmetic in another order, with a wide margin.
func near(x, y float64) bool { return math.Abs(x-y) <= 2e-4*(1+math.Abs(x)) }

func (p *Policy) describe(a answer) string {
	switch {
	case a.probabilities != nil:
		return fmt.Sprintf("%.4g", a.probabilities[:min(len(a.probabilities), 20)])
	case a.mean != nil:
		return fmt.Sprintf("%.4g ± %.4g", a.mean, a.deviation)
	case a.action.Vector != nil:
		return fmt.Sprintf("%.6g", a.action.Vector)
	}
	return fmt.Sprintf("%q", p.spec.Action.Label(a.action.Index))
}

func cloneRows(rows []row) []row {
	clones := make([]row, len(rows))
	for i, r := range rows {
		clones[i] = row{cloneStep(r.TimeStep), r.seed}
	}
	return clones
}

func cloneStep(step *env.TimeStep) *env.TimeStep {
	clone := *step
	clone.Observation.Vector, clone.Allowed = slices.Clone(step.Observation.Vector), slices.Clone(step.Allowed)
	return &clone
}
