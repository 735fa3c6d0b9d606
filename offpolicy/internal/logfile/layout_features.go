package logfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/feature"
	"github.com/riskgym/riskgym/internal/table"
)

// locateFeatures finds the state's named columns: those that the role lists, and those that
// policies read. It returns the mapping for the other roles, in which those columns are taken.
func (at *layout) locateFeatures(r *table.Reader, config Config) (map[string]string, error) {
	listed, mapped := feature.Listed(r, config.Columns["state"]), map[string]string{}
	if maps.Copy(mapped, config.Columns); listed != nil {
		mapped["state"] = ""
	} else if feature.ByPlace(r, mapped, config.Features) {
		return mapped, nil
	}
	for i, f := range slices.Concat(listed, config.Features) {
		column, err := r.Require(f.Name)
		if err != nil && i >= len(listed) {
			err = fmt.Errorf("the policy reads the state by name, but %w", err)
		}
		if err != nil {
			return nil, err
		}
		if feature.HasLevels(f.Kind) {
			f.Kind = "text"
		}
		if known := slices.Index(at.named, column); known >= 0 {
			at.features[known].Kind = cmp.Or(at.features[known].Kind, f.Kind)
			continue
		}
		at.named, at.features = append(at.named, column), append(at.features, env.Feature{Name: r.Columns()[column], Kind: f.Kind})
		if !table.Alike(f.Name, "step") && !table.Alike(f.Name, "episode") { // which mean the same as features
			mapped["state "+f.Name] = f.Name
		}
	}
	return mapped, nil
}

// joinFeatures makes a plain vector's components features too, if there are any others.
func (at *layout) joinFeatures(r *table.Reader) error {
	if at.named == nil {
		return nil
	}
	for _, column := range at.stateVector {
		if !slices.Contains(at.named, column) {
			at.named, at.features = append(at.named, column), append(at.features, env.Feature{Name: r.Columns()[column], Kind: "number"})
		}
	}
	at.stateVector = nil
	for _, column := range slices.Concat([]int{at.reward, at.action}, at.actionVector) {
		if slices.Contains(at.named, column) {
			return fmt.Errorf("%s: %q is the action or the reward, and a state is what was known before them; leave it out of the state", r.Name(), r.Columns()[column])
		}
	}
	return nil
}
