package selectcmd

import (
	"fmt"
	"io"
	"strconv"

	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// Result is what select prints.
type Result struct {
	Problem      spec.Name     `json:"problem"` // or the environment
	Measure      spec.Name     `json:"measure,omitzero"`
	Rule         string        `json:"rule"`
	Best         int           `json:"best"`
	Probability  render.Number `json:"probability"`
	Alternatives []selectRow   `json:"alternatives"`
	Samples      int           `json:"samples"`
	Seed         uint64        `json:"seed"`
	Seconds      float64       `json:"seconds"`
	render.Warnings
}

type selectRow struct {
	Name    string        `json:"name"`
	Value   render.Number `json:"value"`
	StdErr  render.Number `json:"stderr"`
	Samples int           `json:"samples"`
}

func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s, allocated by %s\n\n", render.Printable(r.Problem.String()), spelling.Counted(r.Samples, "sample"), r.Rule)
	rows := [][]string{{"index", "alternative", "utility", "stderr", "samples"}}
	if r.Measure != (spec.Name{}) {
		rows[0][2] = r.Measure.String()
	}
	for i, a := range r.Alternatives {
		rows = append(rows, []string{strconv.Itoa(i), a.Name, a.Value.String(), a.StdErr.Format(2), spelling.Grouped(a.Samples)})
	}
	render.Table(w, rows)
	sure := fmt.Sprintf("about %.2f", float64(r.Probability))
	if r.Probability > 0.99 {
		sure = "over 0.99"
	}
	fmt.Fprintf(w, "\nBest: %s (index %d), with a probability of %s. Higher values are better.\n",
		render.Printable(r.Alternatives[r.Best].Name), r.Best, sure)
	r.WriteWarnings(w)
}
