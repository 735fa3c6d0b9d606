package reproduce

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/papers"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
)

type experimentHeading struct {
	Name    string `json:"name"`
	Paper   string `json:"paper"`
	Summary string `json:"summary"`
}

func headingOf(e papers.Experiment) experimentHeading {
	return experimentHeading{e.Name, e.Paper, e.Summary}
}

// ExperimentList is both a job and its result.
type ExperimentList struct {
	Experiments []experimentHeading `json:"experiments"`
}

func (l ExperimentList) Run(context.Context, *session.Session) (session.Result, error) { return l, nil }

func (l ExperimentList) WriteText(w io.Writer) {
	var rows [][]string
	for _, e := range l.Experiments {
		rows = append(rows, []string{e.Name, e.Paper, e.Summary})
	}
	render.Table(w, rows)
	fmt.Fprintln(w, "\nName one of these, a paper's first author in lower case, or all.")
}

// Result is what reproduce prints.
type Result struct {
	Seed        uint64         `json:"seed"`
	Quick       bool           `json:"quick"`
	Experiments []reproduction `json:"experiments"`
}

type reproduction struct {
	experimentHeading
	Tables []reproducedTable `json:"tables"`
	Notes  []string          `json:"notes"`
	Files  []string          `json:"files"`
}

// reproducedTable is a papers.Table in which each float64 is a number.
type reproducedTable struct {
	Name    string   `json:"name"`
	Title   string   `json:"title"`
	Columns []string `json:"columns"`
	Rows    [][]any  `json:"rows"`
}

func newReproduction(e papers.Experiment, found papers.Result) reproduction {
	r := reproduction{experimentHeading: headingOf(e), Notes: append([]string{}, found.Notes...), Files: []string{}}
	for _, t := range found.Tables {
		converted := reproducedTable{Name: t.Name, Title: t.Title, Columns: t.Columns}
		for _, row := range t.Rows {
			row = slices.Clone(row)
			for i, cell := range row {
				if x, ok := cell.(float64); ok {
					row[i] = render.Number(x)
				}
			}
			converted.Rows = append(converted.Rows, row)
		}
		r.Tables = append(r.Tables, converted)
	}
	return r
}

func (all Result) WriteText(w io.Writer) {
	for i, r := range all.Experiments {
		if i > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintf(w, "%s, from %s: %s\n", r.Name, r.Paper, r.Summary)
		for _, t := range r.Tables {
			fmt.Fprintf(w, "\n%s\n", t.Title)
			t.WriteText(w)
		}
		fmt.Fprintln(w)
		for _, note := range r.Notes {
			fmt.Fprintln(w, note)
		}
		for _, path := range r.Files {
			fmt.Fprintln(w, "Wrote", render.Printable(path))
		}
	}
	if all.Quick {
		fmt.Fprintln(w, "\nThis was the quick form, whose figures are rough.")
	}
}

func (t reproducedTable) WriteText(w io.Writer) {
	rows := [][]string{t.Columns}
	for _, row := range t.Rows {
		texts := make([]string, len(row))
		for i, cell := range row {
			switch cell := cell.(type) {
			case nil:
				texts[i] = "-"
			case render.Number:
				texts[i] = cell.Format(4)
			default:
				texts[i] = fmt.Sprint(cell)
			}
		}
		rows = append(rows, texts)
	}
	render.Table(w, rows)
}
