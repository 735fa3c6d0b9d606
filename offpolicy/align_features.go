package offpolicy

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/feature"
	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
)

// vector returns the components of the state as the target reads them.
func (l *Log) vector() []logfile.Column[float64] {
	if l.shown != nil {
		return l.shown
	}
	return l.rows.StateVector
}

// show gives the target another vector than the log's own, which models go on reading.
func (l *Log) show(vector []logfile.Column[float64], space env.Space) {
	seen := &l.spec.Observation
	l.shown, l.spec.ObservationForm = vector, nil
	seen.Low, seen.High, seen.Features = space.Low, space.High, space.Features
}

// alignVector encodes the named columns as the target does. Without names on both sides,
// the vectors need only be equally long.
func (l *Log) alignVector(reads env.Space) error {
	dim, has := reads.Dim(), len(l.vector())
	switch {
	case dim == 0, dim == has && (reads.Features == nil || l.rows.Named == nil || reflect.DeepEqual(reads.Features, l.spec.Observation.Features)):
		return nil
	case reads.Features == nil && l.rows.Named != nil:
		return fmt.Errorf("the policy reads a state of %d numbers without names, but the log's columns make %d, as text takes one for each level and empty cells one more", dim, has)
	case reads.Features == nil:
		return fmt.Errorf("the policy reads a state of %d numbers, state_0 to state_%d, but the log has %d", dim, dim-1, has)
	}
	if err := reads.Validate(); err != nil {
		return fmt.Errorf("the policy's observation space: %w", err)
	}
	vector, caveats, err := l.rows.Encode(reads.Features)
	l.show(vector, reads)
	l.strange = caveats
	return err
}

// featureAdvice points to features if the state's labels look like measurements: numbers
// that seldom repeat, with fractions or in a column that is not called state.
func (l *Log) featureAdvice() string {
	const fewSteps = 20 // of a state, on average
	states, name := l.spec.Observation, l.rows.StateName
	fractional := func(label string) bool { return strings.Contains(label, ".") }
	word := func(label string) bool { _, err := strconv.ParseFloat(label, 64); return err != nil }
	if name == "" || states.Labels == nil || states.Count < fewSteps || l.Steps() >= fewSteps*states.Count ||
		slices.ContainsFunc(states.Labels, word) || name == "state" && !slices.ContainsFunc(states.Labels, fractional) {
		return ""
	}
	return fmt.Sprintf("each of the %d numbers in %.40q is a state of its own; if they measure something, make it a feature with %s", states.Count, name, feature.Flag(name))
}
