package offpolicy

import (
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/warning"
)

// A PropensityFit says how well estimated propensities predict actions that their model did not see.
type PropensityFit struct {
	Model string  // the kind that the data chose
	Trees float64 // added to each fold's logistic model, on average

	// LogLoss is the mean of -log(propensity). ConstantLogLoss is that of each action's
	// share of the log, and LoggedLogLoss that of the log's own propensities.
	LogLoss, ConstantLogLoss, LoggedLogLoss float64

	// LoggedFactor is the geometric mean of the factor between an estimate and the log's
	// own propensity. If the log had none, it and LoggedLogLoss are NaN.
	LoggedFactor float64

	// Calibration sorts every allowed action of every step by its estimate. CalibrationError
	// is the share of all probability that would have to move for each bin to be right.
	Calibration      []CalibrationBin
	CalibrationError float64

	// Floor is the least propensity that a weight divides by. A lower estimate counts as nil.
	Floor float64
}

// A CalibrationBin holds the pairs of a step and an action whose estimates are alike.
type CalibrationBin struct {
	Pairs     int
	Estimated float64 // their mean estimate
	Observed  float64 // the share of them that were taken
	StdErr    float64 // of that share, if the estimates are right
}

// Note says what the estimates assume, which no log can confirm. Show it with any result.
func (PropensityFit) Note() string {
	return "the propensities are estimated, and are right only if the state holds all that the logging policy acted on"
}

// calibrationEdges are closest near 0, since a weight's error is its propensity's relative error.
var calibrationEdges = [...]float32{0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9}

func (m *loggerModel) assess(d *decisions) {
	const bins = len(calibrationEdges) + 1
	var pairs, expected, taken, variance [bins]float64
	rows, f := d.log.rows, &m.fit
	var surprises [][bins]float64 // by cluster, since its steps may all choose alike
	if rows.Clusters != nil {
		surprises = make([][bins]float64, slices.Max(rows.Clusters)+1)
	}
	for e, c := 0, d.log.withoutStateVector().cursor(); e < len(d.firsts); e++ {
		for c.start(e); c.next(); {
			i, estimates := int(d.firsts[e])+c.step.Time, m.at(c.row)
			for _, a := range d.allowed(i) {
				bin, p, took := 0, float64(estimates[a]), 0.0
				for bin < bins-1 && estimates[a] > calibrationEdges[bin] {
					bin++
				}
				if a == d.Group[i] {
					took = 1
				}
				pairs[bin], expected[bin], taken[bin], variance[bin] = pairs[bin]+1, expected[bin]+p, taken[bin]+took, variance[bin]+p*(1-p)
				if surprises != nil {
					surprises[rows.Clusters[e]][bin] += took - p
				}
			}
		}
	}
	steps := float64(len(d.rows))
	for bin, n := range pairs {
		clustered := 0.0
		for _, s := range surprises {
			clustered += s[bin] * s[bin]
		}
		if n > 0 {
			f.Calibration = append(f.Calibration, CalibrationBin{int(n), expected[bin] / n, taken[bin] / n, math.Sqrt(max(variance[bin], clustered)) / n})
			f.CalibrationError += math.Abs(taken[bin]-expected[bin]) / (2 * steps)
		}
	}
	f.LogLoss, f.Floor, f.LoggedLogLoss, f.LoggedFactor = d.logLoss(m), float64(m.floor), math.NaN(), math.NaN()
	if rows.NoPropensities || d.log.estimated {
		return
	}
	var loss, apart float64
	for row := range rows.All {
		logged := rows.LogPropensities.At(row)
		loss, apart = loss-logged, apart+math.Abs(logged-math.Log(float64(max(m.at(row)[rows.Actions.At(row)], m.floor))))
	}
	f.LoggedLogLoss, f.LoggedFactor = loss/steps, math.Exp(apart/steps)
}

// caveats warns if much of the log lies in bins that are off by more than noise, and by enough to matter.
func (f *PropensityFit) caveats() (list warning.List) {
	const (
		noise     = 4    // standard errors
		tolerated = 0.15 // of a propensity, and so of a weight
		leastPart = 0.02 // of the pairs
	)
	var worst CalibrationBin
	off, all := 0, 0
	for _, b := range f.Calibration {
		all += b.Pairs
		if miss := math.Abs(b.Observed - b.Estimated); b.Estimated > f.Floor && miss > noise*b.StdErr+1/float64(b.Pairs) && miss > tolerated*b.Estimated+2*b.StdErr {
			if off += b.Pairs; b.Pairs > worst.Pairs {
				worst = b
			}
		}
	}
	if float64(off) > leastPart*float64(all) {
		list.Addf(warning.Propensities, "the estimated propensities are miscalibrated: actions that were given about %s were taken %s of the time, so weights are off; "+
			"prefer dr to wis, and give the state the columns that the logging policy read", percent(worst.Estimated), percent(worst.Observed))
	}
	return list
}

func percent(share float64) string { return fmt.Sprintf("%.3g%%", 100*share) }
