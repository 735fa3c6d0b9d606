package estimates

import (
	"fmt"
	"io"

	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/internal/spec"
)

// fit says how well the regressions behind one estimate predict episodes that they have not seen.
type fit struct {
	Policy    spec.Name `json:"policy"`
	Measure   spec.Name `json:"measure"`
	Trees     float64   `json:"trees"`
	Explained float64   `json:"explained"`
}

// fitRows returns a heading and a row for each fit.
func (e *Table) fitRows() [][]string {
	rows := [][]string{{"policy", "measure", "outcome model", "variance explained"}}
	for _, f := range e.Fits {
		model := "linear"
		if f.Trees >= 1.5 {
			model = fmt.Sprintf("linear and %.0f trees", f.Trees)
		}
		rows = append(rows, []string{f.Policy.String(), f.Measure.String(), model, fmt.Sprintf("%.0f%%", 100*max(f.Explained, 0))})
	}
	return rows
}

func (e *Table) writeFits(w io.Writer) {
	if len(e.Fits) > 0 {
		render.Table(w, e.fitRows())
		fmt.Fprintln(w)
	}
}
