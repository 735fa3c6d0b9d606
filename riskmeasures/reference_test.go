package riskmeasures_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/refdata"
	rm "github.com/riskgym/riskgym/riskmeasures"
)

func readReference(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(refdata.Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func readCases[T any](t *testing.T, name string, count int) (cases []T) {
	t.Helper()
	if err := json.Unmarshal(readReference(t, name), &cases); err != nil || len(cases) != count {
		t.Fatalf("%s: %d cases, want %d; error %v", name, len(cases), count, err)
	}
	return cases
}

type publishedWeight struct {
	Family       string
	Gamma, Delta float64
}

func (p publishedWeight) build(t *testing.T) (w rm.Weight) {
	var err error
	switch p.Family {
	case "tversky_kahneman":
		w, err = rm.TverskyKahneman(p.Gamma)
	case "linear_in_log_odds":
		w, err = rm.LogOdds(p.Gamma, p.Delta)
	case "prelec":
		w, err = rm.Prelec(p.Gamma, p.Delta)
	}
	if w == nil {
		t.Fatalf("%+v: %v", p, err)
	}
	return w
}

func TestPublishedCPT(t *testing.T) {
	type lottery struct {
		Name                                                 string
		Outcomes, Probabilities                              []float64
		Alpha, Beta, Lambda, Expected, Tolerance, Recomputed float64
		Gain                                                 publishedWeight `json:"weight_gain"`
		Loss                                                 publishedWeight `json:"weight_loss"`
	}
	for _, c := range append(readCases[lottery](t, "cpt/cases.json", 36), readCases[lottery](t, "cpt/pt_numbers.json", 12)...) {
		m := rm.CPT{
			GainUtility: rm.PowerUtility(c.Alpha, 1), LossUtility: rm.PowerUtility(c.Beta, c.Lambda),
			GainWeight: c.Gain.build(t), LossWeight: c.Loss.build(t),
		}
		got := evaluate(t, m, weighted(t, c.Outcomes, c.Probabilities, rm.Probabilities)).Value
		near(t, c.Name, got, c.Expected, c.Tolerance)
		near(t, c.Name, got, c.Recomputed, 1e-10*math.Abs(c.Recomputed))
	}
}

func TestPublishedMeasures(t *testing.T) {
	type lottery struct {
		Name, Measure              string
		Values, Probabilities      []float64
		Level, Expected, Tolerance float64
		LowerQuantile              float64 `json:"lower_quantile"`
	}
	for _, c := range readCases[lottery](t, "riskmeasures/cases.json", 44) {
		var m rm.Measure
		switch c.Measure {
		case "VaR":
			m, c.Expected = rm.VaR{Alpha: c.Level}, c.LowerQuantile
		case "CVaR":
			m = rm.CVaR{Alpha: c.Level}
		case "EVaR":
			m = rm.EVaR{Alpha: c.Level}
		case "ERM":
			m = rm.Entropic{Beta: c.Level}
		case "expectile":
			continue
		default:
			t.Fatalf("unknown measure %q", c.Measure)
		}
		near(t, c.Name, m.Value(weighted(t, c.Values, c.Probabilities, rm.Probabilities)), c.Expected, c.Tolerance)
	}
}

func TestStockReturns(t *testing.T) {
	rows, err := csv.NewReader(bytes.NewReader(readReference(t, "returns/sp500_returns.csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for stock, want := range map[string][3]float64{
		"AAPL": {-0.03956834532, -0.05924007327, -0.2139936925},
		"AMD":  {-0.05453306067, -0.08523688207, -0.1717536419},
	} {
		returns := make([]float64, len(rows)-1)
		for i, row := range rows[1:] {
			if returns[i], err = strconv.ParseFloat(row[slices.Index(rows[0], stock)], 64); err != nil {
				t.Fatal(err)
			}
		}
		for i, m := range []rm.Measure{rm.VaR{Alpha: 0.05}, rm.CVaR{Alpha: 0.05}, rm.EVaR{Alpha: 0.05}} {
			near(t, stock, m.Value(sampled(t, returns...)), want[i], 1e-10)
		}
	}
}
