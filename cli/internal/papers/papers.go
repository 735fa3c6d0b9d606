// Package papers repeats the experiments of the papers that riskgym implements.
package papers

import (
	"context"
	"strings"

	"github.com/riskgym/riskgym/cli/internal/chart"
)

// All returns every experiment, with those of one paper together.
func All() []Experiment {
	return []Experiment{
		// Prashanth et al. (2016)
		housePriceExperiment(),
		// Jie et al. (2018)
		jieTriangles(), jieEstimator(),
		trafficExperiment(),
		// Sun et al.
		sunLotteries(), sunStaffing(),
		// Lobo et al. (2021)
		singleStateExperiment(),
		// Abbasnejad et al.
		plantExperiment(),
	}
}

// Experiment is one that a paper reports, or one that stands in for it.
type Experiment struct {
	Name    string // one lower-case word
	Paper   string // the citation, which starts with the first author's surname: "Lobo et al. (2021)"
	Summary string
	Run     func(context.Context, Options) (Result, error)
}

// Author returns the first author's surname in lower case.
func (e Experiment) Author() string {
	first, _, _ := strings.Cut(e.Paper, " ")
	return strings.ToLower(strings.TrimSuffix(first, ","))
}

// Find returns the experiment with the name, those of a first author, or for
// "all" every one.
func Find(name string) (found []Experiment) {
	for _, e := range All() {
		if name == "all" || name == e.Name || name == e.Author() {
			found = append(found, e)
		}
	}
	return found
}

// Options are what every experiment takes.
type Options struct {
	Seed     uint64
	Workers  int                   // 0 for all cores; results do not depend on it
	Quick    bool                  // shrink the experiment to about a second
	Progress func(done, total int) // of the present stage; may be nil
}

// Result is what an experiment found.
type Result struct {
	Tables []Table
	Charts []Chart
	Notes  []string
}

// Table is printed, and saved as EXPERIMENT-NAME.csv.
type Table struct {
	Name    string // lower-case letters, digits and hyphens
	Title   string
	Columns []string
	Rows    [][]any // of string, int, float64, bool or nil; NaN is shown as missing
}

// Chart is saved as EXPERIMENT-NAME.svg.
type Chart struct {
	Name string // lower-case letters, digits and hyphens
	chart.Chart
}
