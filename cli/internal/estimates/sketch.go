package estimates

import (
	"slices"

	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/riskmeasures"
)

// MaxSketched is the most policies that a report draws.
const MaxSketched = 8

// A Sketch gathers what a report draws while a job runs. A nil one gathers nothing.
type Sketch struct {
	policies      []spec.Name
	distributions []riskmeasures.Distribution
	weights       []pages.Weights
	NotReturns    bool // the samples are terms of a sum, whose distribution means nothing
}

func (k *Sketch) wants(policy spec.Name) bool {
	return k != nil && !k.NotReturns && len(k.policies) < MaxSketched && !slices.Contains(k.policies, policy)
}

func (k *Sketch) addDistribution(policy spec.Name, d riskmeasures.Distribution) {
	if k.wants(policy) && d.Len() > 0 {
		k.policies, k.distributions = append(k.policies, policy), append(k.distributions, d)
	}
}

func (k *Sketch) addSample(policy spec.Name, sample riskmeasures.Sample) {
	if !k.wants(policy) {
		return
	}
	k.AddWeights(policy, sample)
	if d, err := sample.Distribution(); err == nil { // the estimates report a bad sample
		k.addDistribution(policy, d)
	}
}

// AddWeights keeps a histogram of a sample's importance weights, if it has any.
func (k *Sketch) AddWeights(policy spec.Name, sample riskmeasures.Sample) {
	if k != nil && len(k.weights) < MaxSketched && sample.Weights != nil && sample.Weighting == riskmeasures.Importance {
		k.weights = append(k.weights, pages.NewWeights(policy.String(), sample.Weights))
	}
}

// Details marks the tail of the first measure that has one, or else the worst 5%.
func (k *Sketch) Details(measures []session.NamedMeasure, specs ...spec.Name) pages.Details {
	alpha := 0.05
	for _, m := range slices.Backward(measures) {
		if tail, ok := riskmeasures.LowerTail(m.Measure); ok && tail < 1 {
			alpha = tail
		}
		specs = append(specs, m.Name)
	}
	var titles []string
	for _, p := range k.policies {
		titles = append(titles, p.String())
	}
	d := pages.Details{Names: map[string]string{}, Returns: pages.NewReturns(titles, k.distributions, alpha), Weights: k.weights}
	for _, n := range append(specs, k.policies...) {
		if n.Short != n.Full {
			d.Names[n.Full] = n.Short
		}
	}
	for _, m := range measures {
		if cpt, ok := m.Measure.(riskmeasures.CPT); ok && len(d.Prospects) < MaxSketched {
			d.Prospects = append(d.Prospects, pages.NewProspect(m.Name.String(), cpt, d.Returns))
		}
	}
	return d
}
