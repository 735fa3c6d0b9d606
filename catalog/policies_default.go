package catalog

import (
	"fmt"

	"github.com/riskgym/riskgym/agents/ppo"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/riskmeasures"
)

// PolicyNeed is what an agent asks of the policy that it gets by default.
type PolicyNeed int

// The needs of agents.
const (
	AnyPolicy     PolicyNeed = iota // a table where one fits, and otherwise a wide network
	FewParameters                   // a table, or a small network
	Network                         // a wide network, even where a table fits
)

// DefaultPolicy returns the spec of the policy that train learns without --policy: the
// first entry whose DefaultFor takes the problem. Only built-in entries follow the need.
func (c Catalog) DefaultPolicy(problem env.Spec, measure riskmeasures.Measure, need PolicyNeed) (string, error) {
	for _, entry := range c.Policies {
		if entry.DefaultFor == nil || !entry.DefaultFor(problem) {
			continue
		}
		if entry.asDefault == nil {
			return entry.Name, nil
		}
		if options, suits := entry.asDefault(need, measure); suits {
			return entry.Name + options, nil
		}
	}
	return "", fmt.Errorf("no policy in the catalog suits observations %v and actions %v; give one with --policy",
		problem.Observation, problem.Action)
}

func defaultTable(need PolicyNeed, _ riskmeasures.Measure) (options string, suits bool) {
	return "", need != Network
}

func defaultNetwork(need PolicyNeed, measure riskmeasures.Measure) (options string, suits bool) {
	if need == FewParameters {
		return "", true
	}
	c := ppo.Network(measure)
	return fmt.Sprintf(":hidden=%s,time=%t,return=%t", spec.FormatValue(c.Hidden), c.Time, c.Return), true
}
