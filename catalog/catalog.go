// Package catalog turns specs such as "cvar:alpha=0.1" into environments, agents,
// measures, policies and problems. A program appends its own entries to [Default],
// and passes the catalog to cli.Main to get every command for them.
package catalog

import "github.com/riskgym/riskgym/internal/spec"

// Catalog holds every name that a spec may use. Commands only read it, so many
// may share one at the same time.
type Catalog struct {
	Envs     []EnvEntry
	Agents   []AgentEntry
	Measures []MeasureEntry
	Policies []PolicyEntry

	OptimizeProblems []OptimizeEntry
	SelectProblems   []SelectEntry
	DecideProblems   []DecideEntry
}

// Default returns a new catalog of the built-in parts, to which a
// program may append its own. One of those wins over a built-in of the same name.
func Default() Catalog {
	return Catalog{
		Envs:     spec.Builtin(builtinEnvs()),
		Agents:   spec.Builtin(builtinAgents()),
		Measures: spec.Builtin(builtinMeasures()),
		Policies: spec.Builtin(builtinPolicies()),

		OptimizeProblems: spec.Builtin(builtinOptimizeProblems()),
		SelectProblems:   spec.Builtin(builtinSelectProblems()),
		DecideProblems:   spec.Builtin(builtinDecideProblems()),
	}
}
