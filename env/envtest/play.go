package envtest

import (
	"context"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/rng"
)

// stickySteps is how long odd episodes tend to repeat their last action, which
// reaches extremes that uniform play averages away.
const stickySteps = 500

// play is one episode of random actions. Its actions depend only on the seed,
// its number and the masks, so a sound environment repeats it exactly.
type play struct {
	place            // the step is -1 before Reset
	c                *checker
	env              env.Env
	slot             int // in a batch
	stream, choices  *rng.Stream
	action           env.Action
	now              env.TimeStep
	total, weight    float64
	flawed, unusable bool // a step was faulty; so much so that no action can follow
}

func (c *checker) newPlay(e env.Env, episode int) *play {
	return &play{
		place: place{episode, -1}, c: c, env: e, weight: 1,
		stream: rng.New(c.config.Seed, 0, uint64(episode)), choices: rng.New(c.config.Seed, 1, uint64(episode)),
	}
}

func (p *play) over() bool { return p.now.Done() || p.unusable }

// advance resets the episode or takes its next step, and inspects the result.
func (p *play) advance(ctx context.Context) (err error) {
	if err := p.c.interrupted(ctx); err != nil {
		return err
	}
	var calls int
	if call := p.next(); call.Reset != nil {
		calls = p.c.enter("Reset", p.place)
		if err = p.env.Reset(call.Reset, call.Step); err != nil {
			return p.faultf(kindError, "Reset failed: %w", err)
		}
	} else {
		calls = p.c.enter("Step", p.place)
		if err = p.env.Step(call.Action, call.Step); err != nil {
			return p.faultf(kindError, "Step failed on action %s: %w", p.c.describeAction(p.action), err)
		}
	}
	p.settle()
	p.inspect()
	if calls < 256 || calls%1009 == 0 { // a Spec can be large
		return p.c.checkSpec(p.env, p.place)
	}
	return nil
}

// next moves on by one step, and returns the call that makes it.
func (p *play) next() env.Call {
	if p.step++; p.step == 0 {
		p.c.update(func(r *Report) { r.Episodes++ })
		return env.Call{Reset: p.stream, Step: &p.now}
	}
	p.c.update(func(r *Report) { r.Steps++ })
	p.choose()
	p.now.Reward = 0
	return env.Call{Action: env.Action{Index: p.action.Index, Vector: append([]float64(nil), p.action.Vector...)}, Step: &p.now}
}

// settle does to a step what the runner does.
func (p *play) settle() {
	if p.step == 0 {
		return
	}
	p.total += p.weight * p.now.Reward
	p.weight *= p.c.spec.Discount
	p.now.Time, p.now.Return = p.step, p.total
	if p.step == p.c.spec.Horizon {
		p.now.Truncated = !p.now.Terminated
	}
}

func (p *play) choose() {
	space := &p.c.spec.Action
	sticky := p.episode%2 == 1 && p.step > 1 && p.step <= stickySteps && p.choices.Float64() < 0.9
	switch {
	case sticky && (space.Count == 0 || p.now.Allows(p.action.Index)):
	case space.Count == 0:
		p.action.Vector = p.action.Vector[:0]
		for i, low := range space.Low {
			p.action.Vector = append(p.action.Vector, between(p.choices, low, space.High[i]))
		}
	default:
		p.action.Index = p.choices.IntN(space.Count)
		for !p.now.Allows(p.action.Index) {
			p.action.Index = p.choices.IntN(space.Count)
		}
	}
}

// between draws a component of an action. It often lies on a bound, as the
// clipped actions of a policy do.
func between(r *rng.Stream, low, high float64) float64 {
	// Bounds near the largest float32 are a common way to write "none".
	const unbounded = 1e38
	var x float64
	switch hasLow, hasHigh := low > -unbounded, high < unbounded; {
	case hasLow && hasHigh:
		x = low + (high-low)*(1.2*r.Float64()-0.1)
	case hasLow:
		x = low + 1 + r.NormFloat64()
	case hasHigh:
		x = high - 1 + r.NormFloat64()
	default:
		x = r.NormFloat64()
	}
	return math.Min(math.Max(x, low), high)
}
