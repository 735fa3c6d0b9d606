package list

import (
	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/evaluate"
	"github.com/riskgym/riskgym/cli/internal/optimize"
	"github.com/riskgym/riskgym/internal/spec"
)

// Section is the entries of one kind.
type Section struct {
	Name    string // as the list command takes it
	flag    string
	Entries []spec.Cataloged
}

// Sections returns every kind of entry that list shows.
func Sections(c catalog.Catalog) []Section {
	return []Section{
		{"envs", "--env", spec.EntriesOf(c.Envs)},
		{"agents", "--agent", spec.EntriesOf(c.Agents)},
		{"measures", "--measure", spec.EntriesOf(c.Measures)},
		{"policies", "--policy", spec.EntriesOf(c.Policies)},
		{"optimizers", "optimize --optimizer", spec.EntriesOf(optimize.Optimizers())},
		{"optimize-problems", "optimize --problem", spec.EntriesOf(c.OptimizeProblems)},
		{"select-problems", "select --problem", spec.EntriesOf(c.SelectProblems)},
		{"decide-problems", "decide --problem", spec.EntriesOf(c.DecideProblems)},
	}
}

// EntriesFor returns the entries that a flag's specs may name, if it takes specs.
func EntriesFor(c catalog.Catalog, command, flag string) []spec.Cataloged {
	switch flag {
	case "method":
		return spec.EntriesOf(evaluate.Methods())
	case "estimator":
		return spec.EntriesOf(evaluate.Estimators())
	case "behavior":
		flag = "policy"
	}
	for _, s := range Sections(c) {
		if s.flag == "--"+flag || s.flag == command+" --"+flag {
			return s.Entries
		}
	}
	return nil
}
