// Package papers repeats the experiments of the papers that riskgym implements.
package papers

import (
	"context"
	"strings"

	"github.com/riskgym/riskgym/cli/internal/chart"
)

// All returns every experiment, with those of one paper together.
func All() []Experiment {
	const jie, sun = "Jie et al. (2018)", "Sun et al."
	return []Experiment{
		{"houseprice", "Prashanth et al. (2016)", "when to buy a house, by the mean and by CPT, as the chance of a fall varies", runHousePrice},
		{"triangles", jie, "the mean and CPT have different optima on two triangles (Figs. 3 and 4), and three optimizers seek them", runTriangles},
		{"estimator", jie, "the CPT estimate converges to the integrated value (Fig. 5)", runJieEstimator},
		{"traffic", jie, "traffic signals trained for average delay, expected utility and CPT", runTraffic},
		{"lotteries", sun, "chance of picking the best of 19 lotteries, by rule and budget", runLotteries},
		{"staffing", sun, "chance of picking the best of 20 levels of staff, for two utilities", runStaffing},
		{"singlestate", "Lobo et al. (2021)", "the error in a CVaR estimate, with and without a search for the behavior policy", runSingleState},
		{"plant", "Abbasnejad et al. (2014)", "how often plain and loss-calibrated Monte Carlo pick the right action", runPlant},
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
