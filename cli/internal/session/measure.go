package session

import (
	"errors"
	"slices"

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
		entry, values, err := spec.Resolve("measure", s.Catalog.Measures, text)
		if err != nil {
			return nil, FlagError("measure", text, err)
		}
		m, err := entry.New(values)
		if err == nil {
			err = riskmeasures.Validate(m)
		}
		if err != nil {
			return nil, FlagError("measure", text, err)
		}
		measures[i] = NamedMeasure{Name: spec.NameOf(values), entry: entry, Measure: m}
	}
	return measures, nil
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
