package estimates

import (
	"fmt"
	"io"

	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/offpolicy"
)

// propensityFit is [offpolicy.PropensityFit] as JSON.
type propensityFit struct {
	Model            string           `json:"model"`
	Trees            float64          `json:"trees"`
	LogLoss          render.Number    `json:"log_loss"`
	ConstantLogLoss  render.Number    `json:"constant_log_loss"`
	LoggedLogLoss    render.Number    `json:"logged_log_loss"`
	LoggedFactor     render.Number    `json:"logged_factor"`
	CalibrationError render.Number    `json:"calibration_error"`
	Calibration      []calibrationBin `json:"calibration"`
	Floor            float64          `json:"floor"`
}

type calibrationBin struct {
	Pairs     int     `json:"pairs"`
	Estimated float64 `json:"estimated"`
	Observed  float64 `json:"observed"`
	StdErr    float64 `json:"stderr"`
}

func newPropensityFit(f *offpolicy.PropensityFit) *propensityFit {
	fit := &propensityFit{
		Model: f.Model, Trees: f.Trees, Floor: f.Floor, CalibrationError: render.Number(f.CalibrationError),
		LogLoss: render.Number(f.LogLoss), ConstantLogLoss: render.Number(f.ConstantLogLoss),
		LoggedLogLoss: render.Number(f.LoggedLogLoss), LoggedFactor: render.Number(f.LoggedFactor),
	}
	for _, bin := range f.Calibration {
		fit.Calibration = append(fit.Calibration, calibrationBin(bin))
	}
	return fit
}

func (e *Table) writePropensities(w io.Writer) {
	f := e.Propensities
	if f == nil {
		return
	}
	render.Table(w, [][]string{
		{"propensity model", "log loss", "of constant shares", "calibration error"},
		{f.Model, f.LogLoss.Format(4), f.ConstantLogLoss.Format(4), (100 * f.CalibrationError).Format(2) + "%"},
	})
	if f.LoggedFactor.Defined() {
		fmt.Fprintf(w, "The estimates replace the log's own propensities, which have a log loss of %s and typically differ by a factor of %.2f.\n",
			f.LoggedLogLoss.Format(4), float64(f.LoggedFactor))
	}
	fmt.Fprintln(w)
}
