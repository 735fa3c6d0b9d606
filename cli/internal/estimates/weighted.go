package estimates

import (
	"context"

	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// AddWeighted appends each measure of each policy, from the weights as that
// measure should read them, and the policies' diagnostics.
func (e *Table) AddWeighted(ctx context.Context, policies []session.NamedPolicy, episodes []bpsr.Episodes, measures []session.NamedMeasure) error {
	var bare []riskmeasures.Measure
	for _, m := range measures {
		samples := make([]PolicySample, len(policies))
		for i, p := range policies {
			samples[i] = PolicySample{p.Name, episodes[i].Sample(m.Measure)}
		}
		if err := e.AddSamples(ctx, samples, []session.NamedMeasure{m}); err != nil {
			return err
		}
		bare = append(bare, m.Measure)
	}
	e.Results, e.Differences = byPolicy(e.Results, len(measures)), byPolicy(e.Differences, len(measures))
	for i, p := range policies {
		e.AddDiagnostics(p.Name, offpolicy.Diagnose(episodes[i].Sample(bare[0]), bare...))
	}
	return nil
}

// byPolicy reorders results that follow the measures, then the policies.
func byPolicy(results []Row, measures int) []Row {
	ordered, policies := results[:0:0], len(results)/measures
	for i := range results {
		ordered = append(ordered, results[i%measures*policies+i/measures])
	}
	return ordered
}
