package session

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/riskmeasures"
)

// NamedMeasure is the measure that one --measure gives.
type NamedMeasure struct {
	Name    spec.Name
	entry   catalog.MeasureEntry
	Measure riskmeasures.Measure
}

// NewMeasures returns the measures that specs give.
func (s *Session) NewMeasures(texts ...string) ([]NamedMeasure, error) {
	measures := make([]NamedMeasure, len(texts))
	for i, text := range texts {
		var err error
		if measures[i], err = s.newMeasure(text); err != nil {
			return nil, FlagError("measure", text, err)
		}
	}
	return measures, nil
}

func (s *Session) newMeasure(text string) (NamedMeasure, error) {
	entry, values, err := spec.Resolve("measure", s.Catalog.Measures, text)
	if err != nil {
		return NamedMeasure{}, err
	}
	m, err := entry.New(values)
	if err == nil {
		err = riskmeasures.Validate(m)
	}
	return NamedMeasure{Name: spec.NameOf(values), entry: entry, Measure: m}, err
}

// NewFloor returns the measure and the number of one --subject-to.
func (s *Session) NewFloor(text string) (m NamedMeasure, atLeast float64, err error) {
	i := strings.LastIndex(text, ">=")
	if i < 0 || strings.TrimSpace(text[i+2:]) == "" {
		return m, 0, FlagError("subject-to", text, errors.New(`it needs a measure, >= and a number; quote it, or the shell takes the > for itself: --subject-to "cvar:0.05 >= 0"`))
	}
	number := strings.TrimSpace(text[i+2:])
	if atLeast, err = strconv.ParseFloat(number, 64); err != nil || math.IsNaN(atLeast-atLeast) {
		return m, 0, FlagError("subject-to", text, fmt.Errorf("%q is not a finite number", number))
	}
	if m, err = s.newMeasure(strings.TrimSpace(text[:i])); err == nil && m.entry.NotObjective != "" {
		err = errors.New(m.entry.NotObjective)
	}
	if err != nil {
		return m, 0, FlagError("subject-to", text, err)
	}
	return m, atLeast, nil
}

// NewObjective returns a measure that is to be maximised.
func (s *Session) NewObjective(text string) (NamedMeasure, error) {
	measures, err := s.NewMeasures(text)
	if err != nil {
		return NamedMeasure{}, err
	}
	if reason := measures[0].entry.NotObjective; reason != "" {
		return NamedMeasure{}, FlagError("measure", text, errors.New(reason))
	}
	return measures[0], nil
}

// Scoreboard returns the objective, then the measures that show what it cost or
// gained elsewhere.
func (s *Session) Scoreboard(objective string) ([]NamedMeasure, error) {
	first, err := s.NewObjective(objective)
	if err != nil {
		return nil, err
	}
	known := spec.NamesOf(s.Catalog.Measures)
	others, err := s.NewMeasures(slices.DeleteFunc([]string{"mean", "cvar"}, func(name string) bool {
		return !slices.Contains(known, name)
	})...)
	others = slices.DeleteFunc(others, func(m NamedMeasure) bool { return m.Name == first.Name })
	return append([]NamedMeasure{first}, others...), err
}
