package offpolicy

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// coarsestModelGrid is the fewest points to which a grid shrinks to fit the limits.
const coarsestModelGrid = 32

var errModelSize = limit.Errorf("offpolicy: the log is too large for a tabular model")

// ModelConfig describes the model of [Direct] and [DoublyRobust]: a table if states and actions
// are discrete, and otherwise regressions, which read only the first three fields. The table's
// limits are counts, so a log passes or fails alike on every machine whose memory holds its steps.
type ModelConfig struct {
	Folds   int    // parts into which cross-fitting splits the episodes; at least 2
	Seed    uint64 // of that split
	Workers int    // 0 uses all cores; results do not depend on it

	// Stationary says that an action's outcomes do not depend on the time, so
	// that all steps share one table. Otherwise each time has its own.
	Stationary bool

	Atoms int // distinct rewards, or returns at one time, that are kept exactly
	Grid  int // points onto which more than that are rounded; fewer if the limits demand

	MaxCells int   // numbers that a pass over the model holds
	MaxWork  int64 // moves of one mass along one outcome, over all folds
}

// DefaultModelConfig returns five folds and a table for each time.
func DefaultModelConfig() ModelConfig {
	return ModelConfig{Folds: 5, Seed: 1, Atoms: 4096, Grid: 512, MaxCells: 12_000_000, MaxWork: 1_000_000_000}
}

func (c ModelConfig) validate() error {
	switch {
	case c.Folds < 2 || c.Folds > 100:
		return fmt.Errorf("offpolicy: the model has %d folds; it needs 2 to 100", c.Folds)
	case c.Grid < coarsestModelGrid || c.Atoms < c.Grid || c.Atoms > 1<<20:
		return fmt.Errorf("offpolicy: the model has Grid %d and Atoms %d; it needs %d <= Grid <= Atoms <= %d", c.Grid, c.Atoms, coarsestModelGrid, 1<<20)
	case c.MaxCells < 1 || c.MaxWork < 1:
		return fmt.Errorf("offpolicy: the model has MaxCells %d and MaxWork %d; both must be positive", c.MaxCells, c.MaxWork)
	}
	return nil
}

// ModelEstimate is an estimate of the target's distribution of returns that rests
// on a model. It is safe for concurrent use.
type ModelEstimate struct {
	log          *Log
	weights      *Weights // nil if they are all 0
	unweighted   *logGap  // in their place, if the log has no propensities
	robust       bool
	fits         []*modelFit  // of a table
	fitted       *fittedModel // in their place
	distribution riskmeasures.Distribution
	caveats      warning.List
	scarce       []float64 // by final return, the mass that passes through a scarce cell
	unseen       []float64 // and the part of it that may go to outcomes which the cell has not shown
}

// Distribution returns the estimated distribution of returns. It carries no
// sampling error: error bars come from [ModelEstimate.Evaluate], as a caveat on any
// other estimate from it says.
func (e *ModelEstimate) Distribution() riskmeasures.Distribution { return e.distribution }

// Weights returns the weights of whole episodes, or nil if the target would have run none
// or the log has no propensities.
func (e *ModelEstimate) Weights() *Weights {
	if !e.log.HasPropensities() { // any weights are estimated, and only check the overlap
		return nil
	}
	return e.weights
}

// Diagnose describes those weights. [Direct] does not use them, and so gets warnings only
// about support. If there are none, the figures are NaN.
func (e *ModelEstimate) Diagnose(measures ...riskmeasures.Measure) Diagnostics {
	switch {
	case e.unweighted != nil:
		return e.unweighted.diagnose(e.log, measures)
	case e.weights == nil:
		d := undiagnosed(e.log.Episodes(), measures)
		d.add(e.log.caveatsFor(nil, nil)...)
		d.warn(warning.NoOverlap, "the target would have run no episode of the log, so the values rest on the model alone; log a policy closer to the target")
		return d
	case e.robust:
		return e.weights.Diagnose(measures...)
	}
	return e.weights.DiagnoseSupport(measures...)
}

// Direct is the direct method: it counts the outcomes of each state and action in
// the log, and gives the target's distribution of returns in that model. It ignores
// the propensities, and is right only if the logged state is Markov. As it weighs no
// residuals, it has no need to hold episodes out, and fits one model to them all.
// Where states or actions are vectors, cross-fitted regressions take the place of counts.
// Like [Weigh], it aligns the log first.
func Direct(ctx context.Context, log *Log, target policy.Policy, config ModelConfig) (*ModelEstimate, error) {
	return estimateByModel(ctx, log, target, config, false)
}

// DoublyRobust corrects the model's distribution with weighted residuals. It is the
// mean over episodes of
//
//	V(x₀) + Σₜ ρ₀…ρₜ·(V(xₜ₊₁) - Q(xₜ, aₜ)),
//
// where x is the time, state and return so far, V and Q are distributions of the
// final return in a model fitted to the other folds, and V at the end is the logged
// return. The idea is that of Huang et al., "Off-Policy Risk Assessment for Markov
// Decision Processes" (2022). It is consistent if either the model or the
// propensities are right.
func DoublyRobust(ctx context.Context, log *Log, target policy.Policy, config ModelConfig) (*ModelEstimate, error) {
	return estimateByModel(ctx, log, target, config, true)
}

func estimateByModel(ctx context.Context, log *Log, target policy.Policy, config ModelConfig, robust bool) (*ModelEstimate, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	switch {
	case log == nil || target == nil:
		return nil, errors.New("offpolicy: dm and dr need a log and a target policy")
	case !log.HasActions():
		return nil, errors.New("offpolicy: dm and dr need the logged actions; map the role action to their column, or use wis")
	case robust && !log.HasPropensities():
		return nil, log.needPropensities()
	}
	target, err := log.tabulated(ctx, target)
	if err != nil {
		return nil, err
	}
	estimate := estimateByTable
	if _, byRow := target.(*columnTarget); byRow || log.needsRegression() {
		estimate = estimateByRegression
	}
	e, err := estimate(ctx, log, target, config, robust)
	switch advice := log.featureAdvice(); {
	case advice == "":
	case err == nil:
		e.caveats = append(warning.List{{Kind: warning.Input, Message: advice}}, e.caveats...)
	case errors.Is(err, limit.Err):
		err = fmt.Errorf("%w; %s", err, advice)
	}
	return e, err
}

func estimateByTable(ctx context.Context, log *Log, target policy.Policy, config ModelConfig, robust bool) (*ModelEstimate, error) {
	log, err := alignTabular(ctx, log, target)
	if err != nil {
		return nil, err
	}
	data, err := readModelData(ctx, log, target, config, robust)
	if err != nil {
		return nil, err
	}
	for atoms, points := config.Atoms, config.Grid; ; atoms = points {
		e, err := data.estimate(ctx, atoms, points)
		switch {
		case err == nil:
			e.log, e.robust = log, robust
			if err := e.weigh(ctx, log, target); err != nil {
				return nil, err
			}
			return e, nil
		case !errors.Is(err, errModelSize) || atoms == coarsestModelGrid:
			return nil, err
		case atoms == points:
			points = max(points/2, coarsestModelGrid)
		}
	}
}

// weigh finds the weights of whole episodes, for the diagnostics.
func (e *ModelEstimate) weigh(ctx context.Context, log *Log, target policy.Policy) (err error) {
	if columns, ok := target.(*columnTarget); !log.HasPropensities() || ok && columns.Labels == nil && !e.robust {
		e.unweighted, err = findLogGap(ctx, log, target)
		return err
	}
	if e.weights, err = Weigh(ctx, log, target, DefaultConfig()); errors.Is(err, ErrNoSupport) {
		return nil
	} else if err != nil && !e.robust && len(log.rows.ActionVector) > 0 { // the target may have no density, and Direct needs none
		e.unweighted, err = findLogGap(ctx, log, target)
	}
	return err
}

// estimate runs the estimator on grids of one size.
func (d *modelData) estimate(ctx context.Context, atoms, points int) (*ModelEstimate, error) {
	grid, err := newModelGrid(ctx, d, atoms, points)
	if err != nil {
		return nil, err
	}
	// A grid that would take much of the budget is given up before any of it is spent.
	if points > coarsestModelGrid && grid.rounded && d.likelyWork(grid) > float64(d.config.MaxWork)/2 {
		return nil, errModelSize
	}
	whole := newModelFit(d, grid, noFold)
	e := &ModelEstimate{fits: []*modelFit{whole}}
	if d.robust {
		e.fits = nil
		for fold := range d.config.Folds {
			e.fits = append(e.fits, newModelFit(d, grid, fold))
		}
	}
	masses := make([]float64, len(grid.finals))
	for _, fit := range e.fits {
		pass := fit.newPass()
		if err := pass.forward(ctx); err != nil {
			return nil, err
		}
		for i, mass := range pass.ends {
			masses[i] += mass
		}
	}
	repair := 0.0
	if d.robust {
		masses, repair = validMasses(grid.finals, masses)
	}
	returns := riskmeasures.Sample{Values: grid.finals, Weights: masses, Weighting: riskmeasures.Probabilities, Origin: modelOrigin{e}}
	if e.distribution, err = returns.Distribution(); err != nil {
		return nil, fmt.Errorf("offpolicy: the model's distribution of returns: %w", err)
	}
	return e, whole.audit(ctx, e, repair)
}

// likelyWork guesses the moves in one pass over all folds, from a bound on the
// distinct outcomes of each cell.
func (d *modelData) likelyWork(grid *modelGrid) (work float64) {
	for cell, steps := range d.cells {
		outcomes := float64(min(2*len(*steps), len(d.states)*len(grid.rewards)))
		switch {
		case cell.action == modelAny:
		case cell.time != modelAny:
			work += outcomes * float64(len(grid.levels[cell.time]))
		case d.config.Stationary:
			work += outcomes * float64(len(d.byTime)*len(grid.levels[d.last()]))
		}
	}
	if d.robust {
		work *= float64(d.config.Folds)
	}
	return work
}

// validMasses turns signed masses that sum to 1 into a distribution, and returns
// the largest change to the distribution function. That function is replaced by the
// nearest increasing one in least squares, which keeps the mean, and cut to [0, 1].
func validMasses(values, signed []float64) (masses []float64, change float64) {
	type block struct {
		height, width float64
		first         int
	}
	var blocks []block
	last, cumulative := len(values)-1, 0.0
	for i, mass := range signed[:last] {
		cumulative += mass
		b := block{cumulative, values[i+1] - values[i], i}
		for len(blocks) > 0 && blocks[len(blocks)-1].height >= b.height {
			before := blocks[len(blocks)-1]
			width := before.width + b.width
			b = block{before.height + (b.height-before.height)*(b.width/width), width, before.first}
			blocks = blocks[:len(blocks)-1]
		}
		blocks = append(blocks, b)
	}
	masses = make([]float64, len(values))
	below, rest := 0.0, last
	for _, b := range blocks {
		// The margin keeps arithmetic dust from becoming a best or worst outcome.
		const dust = 1e-12
		if b.height > 1-dust {
			rest = b.first
			break
		}
		if b.height > below+dust {
			masses[b.first], below = b.height-below, b.height
		}
	}
	masses[rest] = 1 - below
	gap := 0.0
	for i := range masses {
		gap += masses[i] - signed[i]
		change = max(change, gap, -gap)
	}
	return masses, change
}
