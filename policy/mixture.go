package policy

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/rng"
)

// Mixture is several policies, each with a share. An [Actor] remembers nothing,
// so a mixture that is run as one policy draws a part anew at each step. A
// sampler that wants whole episodes from each takes [Mixture.Parts].
type Mixture struct {
	spec   Spec
	parts  []Policy
	shares []float64
}

// NewMixture returns the mixture of the parts. The shares must be positive, and
// sum to 1.
func NewMixture(parts []Policy, shares []float64) (*Mixture, error) {
	if len(parts) == 0 || len(parts) != len(shares) || !(slices.Min(shares) > 0) {
		return nil, fmt.Errorf("a mixture has %d parts and %d shares; it needs a positive share for each part", len(parts), len(shares))
	}
	shares = slices.Clone(shares)
	if err := table.Normalize(shares); err != nil {
		return nil, fmt.Errorf("the shares of a mixture: %w", err)
	}
	spec, err := jointSpec(parts...)
	if err != nil {
		return nil, err
	}
	return &Mixture{spec, slices.Clone(parts), shares}, nil
}

// Parts returns the policies and their shares.
func (p *Mixture) Parts() ([]Policy, []float64) { return slices.Clone(p.parts), slices.Clone(p.shares) }

// Spec implements [Policy].
func (p *Mixture) Spec() Spec { return p.spec }

// Actor implements [Policy]. It is a [Chooser] if those of all the parts are.
func (p *Mixture) Actor() Actor {
	a := &mixtureActor{shares: p.shares, logs: scratch(len(p.parts))}
	lists := p.spec.Action.Count > 0
	for _, part := range p.parts {
		actor := part.Actor()
		_, chooses := actor.(Chooser)
		a.parts, lists = append(a.parts, actor), lists && chooses
	}
	if !lists {
		return a
	}
	return &mixtureChooser{a, scratch(p.spec.Action.Count)}
}

func (p *Mixture) encode() (string, any) { return "mixture", encodeCompound(p.shares, p) }
func (p *Mixture) components() []Policy  { return p.parts }

type mixtureActor struct {
	parts        []Actor
	shares, logs []float64
}

func (a *mixtureActor) Act(step *env.TimeStep, r *rng.Stream) (env.Action, error) {
	return a.parts[r.Choose(a.shares)].Act(step, r)
}

func (a *mixtureActor) LogProbability(step *env.TimeStep, action env.Action) (float64, error) {
	for i, part := range a.parts {
		own, err := part.LogProbability(step, action)
		if err != nil {
			return 0, err
		}
		a.logs[i] = own + math.Log(a.shares[i])
	}
	return floats.LogSumExp(a.logs), nil
}

type mixtureChooser struct {
	*mixtureActor
	own []float64
}

func (a *mixtureChooser) Probabilities(step *env.TimeStep, into []float64) error {
	clear(into)
	for i, part := range a.parts {
		if err := part.(Chooser).Probabilities(step, a.own); err != nil {
			return err
		}
		floats.AddScaled(into[:len(a.own)], a.shares[i], a.own)
	}
	return nil
}
