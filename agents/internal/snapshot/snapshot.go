// Package snapshot puts the policy that an agent is learning into its state.
package snapshot

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/policy"
)

// Policy is a trainable policy as JSON: its file, which includes what it took
// from calibration, or just its parameters if a user's type has no file form.
type Policy struct {
	File       json.RawMessage `json:"file,omitempty"`
	Parameters []float64       `json:"parameters,omitempty"`
}

// Of returns the snapshot of p.
func Of(p policy.Trainable) Policy {
	if file, err := policy.Marshal(p); err == nil {
		return Policy{File: file}
	}
	return Policy{Parameters: p.Parameters()}
}

// Restore rebuilds the policy, which must have the form of like.
func (s Policy) Restore(like policy.Trainable) (policy.Trainable, error) {
	if s.File == nil {
		return like.WithParameters(s.Parameters)
	}
	p, err := policy.Unmarshal(s.File)
	if err != nil {
		return nil, err
	}
	trainable, ok := p.(policy.Trainable)
	if !ok {
		return nil, errors.New("the saved policy has no parameters to learn")
	}
	saved, own := p.Spec(), like.Spec()
	_, isTable := p.(policy.Table)
	_, wantTable := like.(policy.Table)
	if isTable != wantTable || saved.SeesTime != own.SeesTime || saved.SeesReturn != own.SeesReturn ||
		saved.Observation.String() != own.Observation.String() || saved.Action.String() != own.Action.String() ||
		len(trainable.Parameters()) != len(like.Parameters()) {
		return nil, fmt.Errorf("the saved policy, for observations %s and actions %s, has another form than this run's", saved.Observation, saved.Action)
	}
	return trainable, nil
}
