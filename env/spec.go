package env

import (
	"errors"
	"fmt"
	"math"
	"strconv"
)

// MaxHorizon is the most steps that an episode may have.
const MaxHorizon = 1_000_000

// Spec describes a problem.
type Spec struct {
	Observation Space
	Action      Space   // discrete or a box, not both
	Horizon     int     // steps after which an episode is truncated; 0 if it always ends by itself
	Discount    float64 // in (0, 1]

	// The forms are nil unless the source has its own, beyond indexes and vectors.
	ObservationForm, ActionForm *Form
}

// Validate returns an error that names the first fault of s.
func (s Spec) Validate() error {
	if err := s.Observation.Validate(); err != nil {
		return fmt.Errorf("observation space: %w", err)
	}
	if err := s.Action.Validate(); err != nil {
		return fmt.Errorf("action space: %w", err)
	}
	switch {
	case s.Action.Count > 0 && s.Action.Dim() > 0:
		return errors.New("action space: it has both a Count and bounds; make it discrete or a box")
	case s.Horizon < 0 || s.Horizon > MaxHorizon:
		return fmt.Errorf("horizon is %d; it must be at most %d, and not negative", s.Horizon, MaxHorizon)
	case !(s.Discount > 0 && s.Discount <= 1):
		return fmt.Errorf("discount is %v; it must be in (0, 1], and 1 means no discounting", s.Discount)
	}
	return nil
}

// Space is a set of indexes, a box of vectors or, for observations, both.
type Space struct {
	Count     int       // indexes are in [0, Count); 0 if there is no index
	Labels    []string  // a name for each index in files; nil names them 0, 1, ...
	Low, High []float64 // bounds of each component, possibly infinite; nil if there is no vector

	Features []Feature // the columns that make the vector; nil if its components have no names
}

// Discrete returns the space of the indexes in [0, count).
func Discrete(count int) Space { return Space{Count: count} }

// Box returns the space of the vectors between low and high.
func Box(low, high []float64) Space { return Space{Low: low, High: high} }

// Dim returns the length of the space's vectors, or 0 if it has none.
func (s Space) Dim() int { return len(s.Low) }

// Label returns the name of an index.
func (s Space) Label(index int) string {
	if s.Labels != nil {
		return s.Labels[index]
	}
	return strconv.Itoa(index)
}

// Indexes maps each label to its index.
func (s Space) Indexes() map[string]int {
	indexes := make(map[string]int, s.Count)
	for i := range s.Count {
		indexes[s.Label(i)] = i
	}
	return indexes
}

// String gives the shape of the space, such as "Discrete(4)" or "Box(3)".
func (s Space) String() string {
	switch {
	case s.Dim() == 0:
		return fmt.Sprintf("Discrete(%d)", s.Count)
	case s.Count == 0:
		return fmt.Sprintf("Box(%d)", s.Dim())
	}
	return fmt.Sprintf("Discrete(%d)+Box(%d)", s.Count, s.Dim())
}

// Validate returns an error that names the first fault of s.
func (s Space) Validate() error {
	switch {
	case s.Count < 0:
		return fmt.Errorf("its Count is %d; it must not be negative", s.Count)
	case len(s.Low) != len(s.High):
		return fmt.Errorf("it has %d lower bounds and %d upper ones", len(s.Low), len(s.High))
	case s.Count == 0 && s.Dim() == 0:
		return errors.New("it is empty; give it a Count or bounds")
	case s.Labels != nil && len(s.Labels) != s.Count:
		return fmt.Errorf("it has %d labels for %d indexes", len(s.Labels), s.Count)
	case s.Labels != nil && len(s.Indexes()) != s.Count:
		return errors.New("two of its indexes have the same label")
	}
	for i, low := range s.Low {
		if high := s.High[i]; !(low <= high) || math.IsInf(low, 1) || math.IsInf(high, -1) {
			return fmt.Errorf("component %d has the bounds %v and %v, which hold no number", i, low, high)
		}
	}
	return s.validateFeatures()
}
