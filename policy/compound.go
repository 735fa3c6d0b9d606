package policy

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/env"
)

// jointSpec returns the spec of a policy that consults all the parts.
func jointSpec(parts ...Policy) (Spec, error) {
	joint := Spec{Action: parts[0].Spec().Action}
	for _, p := range parts {
		own := p.Spec()
		if own.Observation.Count > 0 {
			joint.Observation.Count, joint.Observation.Labels = own.Observation.Count, own.Observation.Labels
		}
		if own.Observation.Dim() > 0 {
			joint.Observation.Low, joint.Observation.High = own.Observation.Low, own.Observation.High
		}
		joint.SeesTime, joint.SeesReturn = joint.SeesTime || own.SeesTime, joint.SeesReturn || own.SeesReturn
	}
	for _, p := range parts {
		if err := Check(p, env.Spec{Observation: joint.Observation, Action: joint.Action}); err != nil {
			return Spec{}, fmt.Errorf("the parts of the policy do not fit together: %w", err)
		}
	}
	return joint, nil
}

// checkChoosers returns an error unless each part lists its probabilities.
func checkChoosers(parts ...Policy) error {
	for _, p := range parts {
		if _, ok := p.Actor().(Chooser); !ok || p.Spec().Action.Count == 0 {
			return errors.New("a part of the policy does not list the probabilities of discrete actions")
		}
	}
	return nil
}

// compoundFile is the parameters of a policy that is made of others.
type compoundFile struct {
	Shares []number `json:"shares,omitempty"`
	Parts  []part   `json:"parts"`
}

// part is a whole policy file inside another.
type part struct{ Policy }

func (p part) MarshalJSON() ([]byte, error) { return Marshal(p.Policy) }

func (p *part) UnmarshalJSON(data []byte) (err error) {
	p.Policy, err = Unmarshal(data)
	return err
}

func encodeCompound(shares []float64, parts ...Policy) compoundFile {
	f := compoundFile{Shares: convert[number](shares)}
	for _, p := range parts {
		f.Parts = append(f.Parts, part{p})
	}
	return f
}

func compoundDecoder(kind string) func(Spec, json.RawMessage) (Policy, error) {
	return func(spec Spec, raw json.RawMessage) (Policy, error) {
		var f compoundFile
		if err := decodeStrictly(raw, &f); err != nil {
			return nil, err
		}
		p, err := f.build(kind)
		if err != nil {
			return nil, err
		}
		return p, Check(p, env.Spec{Observation: spec.Observation, Action: spec.Action})
	}
}

func (f compoundFile) build(kind string) (Policy, error) {
	parts, shares := make([]Policy, len(f.Parts)), convert[float64](f.Shares)
	for i, p := range f.Parts {
		parts[i] = p.Policy
	}
	switch {
	case kind == "mixture":
		return NewMixture(parts, shares)
	case kind == "exploring" && len(parts) == 1 && len(shares) == 1:
		return Explore(parts[0], shares[0])
	case kind == "tilted" && len(parts) == 2 && len(shares) == 0:
		guide, ok := parts[1].(Trainable)
		if !ok {
			return nil, errors.New("the second part of a tilted policy must be a tabular, linear or mlp one")
		}
		return Tilt(parts[0], guide)
	}
	return nil, fmt.Errorf("a policy of kind %q cannot have %d parts and %d shares", kind, len(parts), len(shares))
}
