package cli

import (
	"fmt"
	"io"
	"strconv"
)

type selectResult struct {
	Problem      name        `json:"problem"` // or the environment
	Measure      name        `json:"measure,omitzero"`
	Rule         string      `json:"rule"`
	Best         int         `json:"best"`
	Probability  number      `json:"probability"`
	Alternatives []selectRow `json:"alternatives"`
	Samples      int         `json:"samples"`
	Seed         uint64      `json:"seed"`
	Seconds      float64     `json:"seconds"`
	Warnings     []string    `json:"warnings"`
}

type selectRow struct {
	Name    string `json:"name"`
	Value   number `json:"value"`
	StdErr  number `json:"stderr"`
	Samples int    `json:"samples"`
}

func (r *selectResult) writeText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s, allocated by %s\n\n", printable(r.Problem.String()), counted(r.Samples, "sample"), r.Rule)
	rows := [][]string{{"index", "alternative", "utility", "stderr", "samples"}}
	if r.Measure != (name{}) {
		rows[0][2] = r.Measure.String()
	}
	for i, a := range r.Alternatives {
		rows = append(rows, []string{strconv.Itoa(i), a.Name, a.Value.String(), a.StdErr.format(2), grouped(a.Samples)})
	}
	writeTable(w, rows)
	sure := fmt.Sprintf("about %.2f", float64(r.Probability))
	if r.Probability > 0.99 {
		sure = "over 0.99"
	}
	fmt.Fprintf(w, "\nBest: %s (index %d), with a probability of %s. Higher values are better.\n",
		printable(r.Alternatives[r.Best].Name), r.Best, sure)
	for _, warning := range r.Warnings {
		fmt.Fprintln(w, "warning:", printable(warning))
	}
}
