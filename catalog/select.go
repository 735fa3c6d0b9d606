package catalog

import (
	"context"

	"github.com/riskgym/riskgym/selection"
)

// SelectEntry is a problem of the select command in a catalog.
type SelectEntry struct {
	Entry

	// New makes the problem: once to check it, and once to run. An alternative
	// without a Model is scored by --measure. A Simulator that is an io.Closer is
	// closed after use.
	New func(context.Context, Values) (selection.Problem, error) `json:"-"`
}

func builtinSelectProblems() []SelectEntry {
	return []SelectEntry{
		{
			Entry: Entry{Name: "lotteries", Summary: "19 fair lotteries under a prospect utility (Sun et al.)"},
			New:   func(context.Context, Values) (selection.Problem, error) { return selection.Lotteries(), nil },
		},
		{
			Entry: Entry{Name: "staffing", Summary: "20 levels of staff with normal service times (Sun et al.)", Options: []Option{
				IntOption("utility", 1, "1 for exp(10 mean - 10), or 2 for -exp(-4 mean) - mean"),
			}},
			New: func(_ context.Context, v Values) (selection.Problem, error) {
				return selection.Staffing(v.Int("utility"))
			},
		},
		{Entry: programEntry("your own alternatives, sampled by a program and scored by --measure"), New: startSelectProgram},
	}
}
