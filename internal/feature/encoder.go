package feature

import (
	"fmt"
	"math"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// An Encoder turns one feature's cells into its components, and counts those that it was not made for.
type Encoder struct {
	env.Feature
	places  map[string]int
	strange int
	example string // the first of them
}

// NewEncoder returns an encoder for a valid feature.
func NewEncoder(f env.Feature) *Encoder {
	return &Encoder{Feature: f, places: env.Space{Count: len(f.Levels), Labels: f.Levels}.Indexes()}
}

// AppendNumber appends the components of a number or a date, where NaN is a missing one.
func (e *Encoder) AppendNumber(vector []float64, x float64) []float64 {
	missing := 0.0
	if math.IsNaN(x) {
		if x, missing = e.Fill, 1; !e.Missing {
			e.strange++
		}
	}
	if e.Missing {
		return append(vector, x, missing)
	}
	return append(vector, x)
}

// AppendText appends the components of a level.
func (e *Encoder) AppendText(vector []float64, level string) []float64 {
	place, known := e.places[level]
	if !known {
		if place = -1; !e.Pooled {
			if e.strange++; e.strange == 1 {
				e.example = level
			}
		}
	}
	if e.Kind == "index" {
		return append(vector, float64(place))
	}
	if vector = append(vector, make([]float64, len(e.Levels))...); known {
		vector[len(vector)-len(e.Levels)+place] = 1
	}
	return vector
}

// AppendCell appends the components of the current row's cell.
func (e *Encoder) AppendCell(vector []float64, r *table.Reader, column int) ([]float64, error) {
	if HasLevels(e.Kind) {
		level, err := Text(r, column)
		return e.AppendText(vector, level), err
	}
	x, err := Number(r, column, e.Kind)
	return e.AppendNumber(vector, x), err
}

// Caveats warns of the cells that a policy's encoders were not made for.
func Caveats(encoders []*Encoder) (caveats warning.List) {
	var found []string
	for _, e := range encoders {
		switch rows := spelling.Counted(e.strange, "row"); {
		case e.strange == 0:
		case HasLevels(e.Kind):
			found = append(found, fmt.Sprintf("%.40q has a new level, such as %.40q, in %s, and counts as none of the known ones", e.Name, e.example, rows))
		default:
			found = append(found, fmt.Sprintf("%.40q is missing in %s, and counts as its median", e.Name, rows))
		}
	}
	if most := 3; len(found) > most {
		found = append(found[:most], "so on in "+spelling.Counted(len(found)-most, "more column"))
	}
	if found != nil {
		caveats.Addf(warning.Input, "the policy meets cells unlike any that it was made from: %s; check their spelling, or learn it again from data that has them", strings.Join(found, "; "))
	}
	return caveats
}
