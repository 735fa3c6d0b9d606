package estimates

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
)

// DeclareFloors adds the flag --subject-to, which may be repeated.
func DeclareFloors(flags *pflag.FlagSet, texts *[]string) {
	flags.StringArrayVar(texts, "subject-to", nil, "a `FLOOR` that the policy must keep to, in quotes, such as \"cvar:0.05 >= 0\"")
}

// SubjectTo adds the floors of --subject-to to a request that has its measures, and theirs to those.
func (r *Request) SubjectTo(s *session.Session, texts []string) error {
	for _, text := range texts {
		m, atLeast, err := s.NewFloor(text)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(r.Measures, func(known session.NamedMeasure) bool { return known.Name == m.Name }) {
			r.Measures = append(r.Measures, m)
		}
		r.Floors = append(r.Floors, riskgym.Floor{Measure: m.Measure, AtLeast: atLeast, Name: m.Name.String()})
	}
	return nil
}

// Floor is how the first policy stands to a floor.
type Floor struct {
	Row
	AtLeast float64         `json:"at_least"`
	Verdict riskgym.Verdict `json:"verdict"`
}

// WriteFloors writes an empty line, and a line for each floor, if there are any.
func (e *Table) WriteFloors(w io.Writer) {
	if len(e.Floors) == 0 {
		return
	}
	rows := [][]string{{"floor", "value", "verdict"}}
	for _, f := range e.Floors {
		rows = append(rows, []string{f.Measure.String() + " >= " + render.Number(f.AtLeast).Format(-1), f.WithInterval(), string(f.Verdict)})
	}
	fmt.Fprintln(w)
	render.Table(w, rows)
}
