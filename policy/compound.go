package policy

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/riskgym/riskgym/env"
)

// compound is a policy that is made of others.
type compound interface {
	components() []Policy
}

// jointSpec returns the spec of a policy that consults all the parts.
func jointSpec(parts ...Policy) (Spec, error) {
	var size extent
	for _, p := range parts {
		if err := size.add(p); err != nil {
			return Spec{}, err
		}
	}
	joint := Spec{Action: parts[0].Spec().Action}
	for _, p := range parts {
		own := p.Spec()
		if own.Observation.Count > 0 {
			joint.Observation.Count, joint.Observation.Labels = own.Observation.Count, own.Observation.Labels
		}
		if own.Observation.Dim() > 0 {
			joint.Observation.Low, joint.Observation.High = own.Observation.Low, own.Observation.High
		}
		if own.Observation.Features != nil {
			if joint.Observation.Features != nil && !reflect.DeepEqual(joint.Observation.Features, own.Observation.Features) {
				return Spec{}, errors.New("the parts of the policy do not fit together: they encode the state's columns differently")
			}
			joint.Observation.Features = own.Observation.Features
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
