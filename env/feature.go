package env

import (
	"fmt"
	"math"
)

// A Feature says how a named column of a table becomes components of a vector.
// A space's features fill its vector in their order.
type Feature struct {
	Name string `json:"name"`

	// Kind is one of these:
	//
	//	number  one component; true and false are 1 and 0
	//	date    the same, in days since 1970 began in UTC
	//	text    a component for each of Levels, which is 1 for the cell's and 0 for the rest
	//	index   one component, the place of the cell's text in Levels, or -1
	Kind string `json:"kind"`

	Fill    float64 `json:"fill,omitempty"`    // stands for a missing number or date
	Missing bool    `json:"missing,omitempty"` // a second component is 1 where it does, and otherwise 0

	Levels []string `json:"levels,omitempty"` // "" is that of a missing cell
	Pooled bool     `json:"pooled,omitempty"` // rarer levels were left out, so others are no surprise
}

// Width returns the number of components.
func (f Feature) Width() int {
	switch {
	case f.Kind == "text":
		return len(f.Levels)
	case f.Missing:
		return 2
	}
	return 1
}

// Named returns the space of the vectors that the features make.
func Named(features ...Feature) Space {
	s := Space{Features: features}
	for _, f := range features {
		for range f.Width() {
			s.Low, s.High = append(s.Low, math.Inf(-1)), append(s.High, math.Inf(1))
		}
	}
	return s
}

func (s Space) validateFeatures() error {
	names, width := map[string]bool{}, 0
	for _, f := range s.Features {
		levels := Space{Count: len(f.Levels), Labels: f.Levels}
		switch hasLevels := f.Kind == "text" || f.Kind == "index"; {
		case f.Name == "" || names[f.Name]:
			return fmt.Errorf("each feature needs a name of its own, unlike %q", f.Name)
		case !hasLevels && f.Kind != "number" && f.Kind != "date":
			return fmt.Errorf("the feature %q is of the kind %.40q; it must be number, date, text or index", f.Name, f.Kind)
		case hasLevels && (levels.Validate() != nil || f.Missing):
			return fmt.Errorf(`the feature %q needs distinct levels, with "" for a missing cell`, f.Name)
		case !hasLevels && (levels.Count > 0 || math.IsNaN(f.Fill-f.Fill)):
			return fmt.Errorf("the feature %q needs a finite fill, and no levels", f.Name)
		}
		names[f.Name], width = true, width+f.Width()
	}
	if width > 0 && width != s.Dim() {
		return fmt.Errorf("its features make %d numbers, but it has bounds for %d", width, s.Dim())
	}
	return nil
}
