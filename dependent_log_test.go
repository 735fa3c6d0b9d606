package riskgym_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/offpolicy"
	"github.com/riskgym/riskgym/policy"
	rm "github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/warning"
)

// logLines returns a row for each value, with an episode id that is out of order. The reward
// is 0.8·value + 0.6·feature, and 1 more for action 0, which the log takes 40% of the time.
func logLines(s rm.Sample, r *rng.Stream) (lines []string) {
	for i, value := range s.Values {
		feature, action, propensity, customer := r.NormFloat64(), 1, 0.6, int32(i)
		reward := 0.8*value + 0.6*feature
		if r.Float64() < 0.4 {
			action, propensity, reward = 0, 0.4, reward+1
		}
		if s.Clusters != nil {
			customer = s.Clusters[i]
		}
		lines = append(lines, fmt.Sprintf("%d,e%d,c%d,%.4f,%v,%.4f", action, r.Uint64(), customer, feature, propensity, reward))
	}
	return lines
}

// evaluateLines estimates the policy that always takes action 1, whose reward is standard normal.
func evaluateLines(tb testing.TB, lines []string, columns map[string]string, serial bool, config riskgym.LogConfig) riskgym.Result {
	text := "action,episode,customer_id,state_0,propensity,reward\n" + strings.Join(lines, "\n")
	log := must.Get(offpolicy.ReadLogFrom(tb.Context(), strings.NewReader(text), "log", offpolicy.ReadConfig{Columns: columns}))
	if serial {
		log = must.Get(log.AsSeries())
	}
	return must.Get(riskgym.EvaluateLog(tb.Context(), log, must.Get(policy.Constant(log.Spec(), []float64{0, 1})), rm.Mean{}, config))
}

func (p process) measureLog(tb testing.TB, repeats int, estimator riskgym.Estimator, features bool) shares {
	s, truths := shares{}, p.truths(p.alpha)
	config := riskgym.LogConfig{Options: riskgym.Options{Also: []rm.Measure{rm.CVaR{Alpha: p.alpha}, rm.VaR{Alpha: p.alpha}}}, Estimator: estimator}
	for i := range repeats {
		r, columns := rng.New(5, uint64(i)), map[string]string{}
		sample := p.draw(r)
		lines := logLines(sample, r)
		if !features {
			columns["state"] = ""
		}
		if estimator == riskgym.WeightedImportance {
			got := evaluateLines(tb, lines, columns, false, config)
			s.note("undeclared-", got, got.Policies[0].Estimates, truths, repeats)
		}
		if !sample.Serial {
			columns["cluster"] = "customer_id"
		}
		got := evaluateLines(tb, lines, columns, sample.Serial, config)
		s.note("", got, got.Policies[0].Estimates, truths, repeats)
	}
	return s
}

func BenchmarkDependentLogs(b *testing.B) {
	for _, p := range []process{processes[0], processes[1], processes[3]} {
		b.Run(p.name+"/wis", func(b *testing.B) { p.measureLog(b, b.N, riskgym.WeightedImportance, false).report(b) })
		b.Run(p.name+"/dr", func(b *testing.B) { p.measureLog(b, b.N, riskgym.DoublyRobust, true).report(b) })
	}
}

func TestClusteredLogsAreCoveredOrWarnedOf(t *testing.T) {
	customers("", 80, each(10), 0.8).measureLog(t, 100, riskgym.WeightedImportance, false).check(t, 100)
}

func TestEveryEstimatorAllowsForDependence(t *testing.T) {
	r := rng.New(6)
	lines := logLines(customers("", 50, each(20), 0.9).draw(r), r)
	for _, config := range []riskgym.LogConfig{{}, {PerDecision: true}, {Estimator: riskgym.PlainImportance}, {Estimator: riskgym.Direct}, {Estimator: riskgym.DoublyRobust}} {
		for _, state := range []string{"", "state"} {
			plain := evaluateLines(t, lines, map[string]string{"state": state}, false, config)
			clustered := evaluateLines(t, lines, map[string]string{"state": state, "cluster": "customer_id"}, false, config)
			series := evaluateLines(t, lines, map[string]string{"state": state}, true, config)
			// Twelve rows of a customer take the action and share 58% of the variance: a factor of 2.7 or more.
			if clustered.StdErr < 2*plain.StdErr || math.Min(series.Upper-series.Value, series.Value-series.Lower) < 3*plain.StdErr ||
				clustered.Clusters != 50 || series.Batches != 5 || !plain.Warnings.Has(warning.Dependent) {
				t.Errorf("%+v, state %q: %v, with clusters %v, as a series %v", config, state, plain, clustered, series)
			}
		}
	}
}

func TestWhatALogsOrderShows(t *testing.T) {
	r := rng.New(7)
	scattered := logLines(processes[0].draw(r), r)
	slices.SortFunc(scattered, func(a, b string) int { return strings.Compare(a[2:], b[2:]) })
	series, byAction := logLines(autoregression("", 2500, 0.8).draw(r), r), logLines(autoregression("", 2500, 0).draw(r), r)
	slices.Sort(byAction)
	for _, c := range []struct {
		lines   []string
		columns map[string]string
		want    string
	}{
		{scattered, nil, "add --columns cluster=customer_id"}, {scattered, map[string]string{"cluster": ""}, ""},
		{series, nil, "add --serial"}, {series, map[string]string{"cluster": ""}, ""},
		{byAction, nil, ""},
	} {
		for _, perDecision := range []bool{false, true} {
			got := evaluateLines(t, c.lines, c.columns, false, riskgym.LogConfig{PerDecision: perDecision})
			if got.Warnings.Has(warning.Dependent) != (c.want != "") || !strings.Contains(got.String(), c.want) {
				t.Errorf("got %v, want %q", got, c.want)
			}
		}
	}
}
