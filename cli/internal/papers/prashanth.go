package papers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/pgcpt"
	"github.com/riskgym/riskgym/agents/pncpt"
	"github.com/riskgym/riskgym/cli/internal/chart"
	"github.com/riskgym/riskgym/envs/houseprice"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

// buyer is a way to find a policy for the house price.
type buyer struct {
	name    string
	plans   bool // from the model, with no episodes
	neutral bool // for the mean, and not for CPT
	newton  bool
	printed bool
}

func buyers() []buyer {
	return []buyer{
		{name: "value iteration", plans: true, neutral: true},
		{name: "PG-NoCPT-SPSA, as printed", neutral: true, printed: true},
		{name: "PG-CPT-SPSA, as printed", printed: true},
		{name: "PN-CPT-SPSA, as printed", newton: true, printed: true},
		{name: "PG-CPT-SPSA, defaults"},
		{name: "PN-CPT-SPSA, defaults", newton: true},
	}
}

func runHousePrice(ctx context.Context, o Options) (Result, error) {
	pdowns, episodes, seeds := []float64{0.5, 0.7, 0.8, 0.9, 0.95}, 1_000_000, 3
	if o.Quick {
		pdowns, episodes = []float64{0.7, 0.9}, 6000
	}
	methods := buyers()
	runs, err := repeat(ctx, o, len(methods)*len(pdowns)*seeds, func(ctx context.Context, i int, seed uint64) ([]float64, error) {
		return methods[i/seeds/len(pdowns)].costs(ctx, pdowns[i/seeds%len(pdowns)], episodes, seed)
	})
	if err != nil {
		return Result{}, err
	}

	result := Result{Notes: []string{
		fmt.Sprintf("Costs are exact, and lower is better. A learner's is the median of %d runs of %d episodes; bands span the runs.", seeds, episodes),
		"Value iteration and PG-NoCPT-SPSA minimise the expected cost. Buying at once costs 1.",
	}}
	for k, cost := range []struct{ name, label string }{{"mean", "expected cost"}, {"cpt", "CPT cost"}} {
		table := Table{Name: cost.name, Title: "The " + cost.label, Columns: []string{"method", "pdown", "median", "least", "greatest"}}
		plot := chart.Chart{
			Title: "House price: the " + cost.label + " of each method's policy", Width: 640,
			X: chart.Axis{Label: "chance that the price falls"}, Y: chart.Axis{Label: cost.label, Log: true},
		}
		for m, method := range methods {
			line := chart.Line{Name: method.name, X: pdowns, Markers: true}
			for p, pdown := range pdowns {
				costs := make([]float64, seeds)
				for s := range costs {
					costs[s] = runs[(m*len(pdowns)+p)*seeds+s][k]
				}
				slices.Sort(costs)
				median, least, greatest := costs[seeds/2], costs[0], costs[seeds-1]
				table.Rows = append(table.Rows, []any{method.name, pdown, median, least, greatest})
				line.Y, line.Low, line.High = append(line.Y, median), append(line.Low, least), append(line.High, greatest)
			}
			plot.Lines = append(plot.Lines, line)
		}
		result.Tables, result.Charts = append(result.Tables, table), append(result.Charts, Chart{cost.name, plot})
	}
	return result, nil
}

// costs finds a policy, and returns its exact expected cost and CPT cost.
func (b buyer) costs(ctx context.Context, pdown float64, episodes int, seed uint64) (_ []float64, err error) {
	weight, err := riskmeasures.LogOdds(0.6, 1)
	if err != nil {
		return nil, err
	}
	identity := riskmeasures.PowerUtility(1, 1)
	cpt := riskmeasures.CPT{GainUtility: identity, LossUtility: identity, GainWeight: weight, LossWeight: weight}

	market := houseprice.DefaultConfig()
	market.PDown = pdown
	factory, err := houseprice.New(market)
	if err != nil {
		return nil, err
	}
	runner, err := rollout.New(ctx, factory, rollout.Config{Seed: seed, Workers: 1})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, runner.Close()) }()

	var objective riskmeasures.Measure = cpt
	if b.neutral {
		objective = riskmeasures.Mean{}
	}
	found, err := b.find(ctx, runner, objective, episodes)
	if err != nil {
		return nil, fmt.Errorf("%s at pdown %v: %w", b.name, pdown, err)
	}
	model, _ := runner.Model()
	values, err := exact.Values(ctx, model, found, exact.DefaultConfig(), riskmeasures.Mean{}, cpt)
	if err != nil {
		return nil, err
	}
	return []float64{-values[0], -values[1]}, nil
}

func (b buyer) find(ctx context.Context, runner *rollout.Runner, m riskmeasures.Measure, episodes int) (policy.Policy, error) {
	if b.plans {
		model, _ := runner.Model()
		solution, err := exact.Solve(ctx, model, m, exact.DefaultConfig())
		return solution.Policy, err
	}
	start, err := policy.NewTabular(runner.Spec(), policy.TabularConfig{})
	if err != nil {
		return nil, err
	}
	if b.printed { // the paper's first policy buys one time in ten
		logits := start.Parameters()
		for i := houseprice.Buy; i < len(logits); i += 2 {
			logits[i] = math.Log(0.1 / 0.9)
		}
		if start, err = start.WithParameters(logits); err != nil {
			return nil, err
		}
	}
	agent, err := b.agent(start, m, runner.Seed())
	if err != nil {
		return nil, err
	}
	_, err = agents.Train(ctx, agent, runner, agents.Config{Episodes: episodes})
	return agent.Policy(), err
}

func (b buyer) agent(start policy.Trainable, m riskmeasures.Measure, seed uint64) (agents.Agent, error) {
	if b.newton {
		config := pncpt.DefaultSPSAConfig()
		config.Seed, config.Paper, config.CRN = seed, b.printed, !b.printed
		return pncpt.NewSPSA(start, m, config)
	}
	config := pgcpt.DefaultSPSAConfig()
	config.Seed, config.Paper, config.CRN = seed, b.printed, !b.printed
	return pgcpt.NewSPSA(start, m, config)
}
