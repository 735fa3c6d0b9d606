package cli

import (
	"slices"

	"github.com/riskgym/riskgym/internal/report"
	"github.com/riskgym/riskgym/riskmeasures"
)

// maxSketched is the most policies that a report draws.
const maxSketched = 8

// A sketch gathers what a report draws while a job runs. A nil one gathers nothing.
type sketch struct {
	policies      []name
	distributions []riskmeasures.Distribution
	weights       []report.Weights
	notReturns    bool // the samples are terms of a sum, whose distribution means nothing
}

func (k *sketch) wants(policy name) bool {
	return k != nil && !k.notReturns && len(k.policies) < maxSketched && !slices.Contains(k.policies, policy)
}

func (k *sketch) addDistribution(policy name, d riskmeasures.Distribution) {
	if k.wants(policy) && d.Len() > 0 {
		k.policies, k.distributions = append(k.policies, policy), append(k.distributions, d)
	}
}

func (k *sketch) addSample(policy name, sample riskmeasures.Sample) {
	if !k.wants(policy) {
		return
	}
	k.addWeights(policy, sample)
	if d, err := sample.Distribution(); err == nil { // the estimates report a bad sample
		k.addDistribution(policy, d)
	}
}

func (k *sketch) addWeights(policy name, sample riskmeasures.Sample) {
	if k != nil && len(k.weights) < maxSketched && sample.Weights != nil && sample.Weighting == riskmeasures.Importance {
		k.weights = append(k.weights, report.NewWeights(policy.String(), sample.Weights))
	}
}

// details marks the tail of the first measure that has one, or else the worst 5%.
func (k *sketch) details(measures []namedMeasure, specs ...name) report.Details {
	alpha := 0.05
	for _, m := range slices.Backward(measures) {
		if tail, ok := riskmeasures.LowerTail(m.measure); ok && tail < 1 {
			alpha = tail
		}
		specs = append(specs, m.name)
	}
	var titles []string
	for _, p := range k.policies {
		titles = append(titles, p.String())
	}
	d := report.Details{Names: map[string]string{}, Returns: report.NewReturns(titles, k.distributions, alpha), Weights: k.weights}
	for _, n := range append(specs, k.policies...) {
		if n.short != n.full {
			d.Names[n.full] = n.short
		}
	}
	for _, m := range measures {
		if cpt, ok := m.measure.(riskmeasures.CPT); ok && len(d.Prospects) < maxSketched {
			d.Prospects = append(d.Prospects, report.NewProspect(m.name.String(), cpt, d.Returns))
		}
	}
	return d
}
