package offpolicy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/internal/regress"
	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
)

// A loggerModel is the logging policy as estimated from its log. Actions are by code, so
// the log's aligned views share it.
type loggerModel struct {
	actions       int
	probabilities []float32 // by row and action, from a model that saw nothing of the row's fold
	floor         float32   // the least propensity that a weight divides by
	nilBelow      []float32 // by action, the estimate under which the log says nothing of it
	fit           PropensityFit
}

// at returns the probabilities at a row, by the action's code.
func (m *loggerModel) at(row int) []float32 { return m.probabilities[row*m.actions:][:m.actions] }

// EstimatePropensities returns a log whose propensities are estimated from its states and
// discrete actions, in place of any that it had. They are right only if the state holds all
// that the logging policy acted on. [Log.PropensityFit] says how well they fit.
//
// Each comes from a model of the other folds, which reads the state and, with several steps,
// the time and the return so far. For features it is logistic, with boosted trees where they
// help. For discrete states it is counts, shrunk toward those of all states. Of the config,
// only Folds, Seed and Workers matter.
func (l *Log) EstimatePropensities(ctx context.Context, config ModelConfig) (*Log, error) {
	logger, err := l.estimateLogger(ctx, config)
	if err != nil {
		return nil, err
	}
	view := l.withEstimates(logger)
	view.rows.Caveats.Add(slices.Concat(logger.fit.caveats(), l.rows.ModelCaveats)...)
	view.rows.ModelCaveats = nil // which every estimate now has
	return view, nil
}

func (l *Log) withEstimates(logger *loggerModel) *Log {
	view, rows := *l, *l.rows
	view.rows, view.logger = &rows, logger
	rows.LogPropensities, rows.NoPropensities = logfile.Column[float64]{}, false
	for row := range rows.Rewards.Len() {
		rows.LogPropensities.Add(math.Log(float64(max(logger.at(row)[rows.Actions.At(row)], logger.floor))))
	}
	view.estimated = true
	return &view
}

// forOverlap returns the log with a model of its logging policy if it can have one, so that
// its weights say where a regression would extrapolate. Logged propensities stay.
func (l *Log) forOverlap(ctx context.Context, config ModelConfig) (*Log, error) {
	if l.logger != nil || !l.rows.HasActions {
		return l, nil
	}
	logger, err := l.estimateLogger(ctx, config)
	if err != nil {
		return nil, err
	}
	if !l.HasPropensities() {
		return l.withEstimates(logger), nil
	}
	view := *l
	view.logger = logger
	return &view, nil
}

// PropensityFit describes the estimates of [Log.EstimatePropensities], and is nil for any other log.
func (l *Log) PropensityFit() *PropensityFit {
	if !l.estimated {
		return nil
	}
	fit := l.logger.fit
	return &fit
}

// decisions are a log's steps in the order of the folds, with each episode's together.
type decisions struct {
	regress.Choices         // without X, unless the state has features
	rows            []int32 // in the log
	firsts          []int32 // by episode, its first decision
	folds           []int   // the decision at which each begins, and the last ends
	every           []int32 // action
	log             *Log
}

func (l *Log) estimateLogger(ctx context.Context, config ModelConfig) (*loggerModel, error) {
	switch err := config.validate(); {
	case err != nil:
		return nil, err
	case len(l.rows.ActionVector) > 0:
		return nil, errors.New("offpolicy: propensities can be estimated only for discrete actions, and these are vectors; log their density, or use dm")
	case !l.rows.HasActions:
		return nil, errors.New("offpolicy: estimating propensities needs the logged actions; map the role action to their column, as in action=NAME")
	}
	m := &loggerModel{actions: len(l.actionIndex)}
	size := int64(4*m.actions + 64)
	if len(l.rows.StateVector) > 0 {
		size += regress.BytesPerRow(newFeatures(l).width()+1) + int64(4*m.actions*config.Folds)
	}
	if err := limit.Fit(ctx, int64(l.rows.Rewards.Len()), size, fmt.Sprintf("steps with the probabilities of %d actions", m.actions)); err != nil {
		return nil, err
	}
	d, err := l.decisions(config)
	if err != nil {
		return nil, err
	}
	m.probabilities = make([]float32, l.rows.Rewards.Len()*m.actions)
	// An action that is this unlikely at every step turns up under ten times in the log.
	// In a short log, estimates are too noisy for that, and a fiftieth of an even share must do.
	m.floor = float32(min(tooFewSamples/float64(l.Steps()), 0.02/float64(m.actions)))
	d.share(m)
	m.fit.Model, m.fit.ConstantLogLoss = "constant", d.logLoss(m)
	if l.needsRegression() {
		err = d.classify(ctx, m, config.Workers)
	} else {
		err = d.count(ctx, m)
	}
	if err != nil {
		return nil, err
	}
	m.findNil(d)
	m.assess(d)
	return m, nil
}

func (l *Log) decisions(config ModelConfig) (*decisions, error) {
	places, edges, err := l.folds(config.Folds, config.Seed)
	if err != nil {
		return nil, err
	}
	d := &decisions{log: l.withoutStateVector(), rows: make([]int32, l.Steps()), firsts: make([]int32, len(places))}
	starts, c := make([]int32, len(places)+1), d.log.cursor()
	for e, place := range places {
		for c.start(e); c.next(); {
			starts[place+1]++
		}
	}
	for place := range places {
		starts[place+1] += starts[place]
	}
	for e, place := range places {
		d.firsts[e] = starts[place]
	}
	for _, edge := range edges {
		d.folds = append(d.folds, int(starts[edge]))
	}
	d.Group, d.Groups, d.Allowed = make([]int32, l.Steps()), len(l.actionIndex), l.rows.Allowed
	if d.every = logfile.Sequence(d.Groups); len(d.Allowed) > 1 {
		d.Mask = make([]int32, l.Steps())
	}
	d.each(func(i int, c *cursor) {
		if d.rows[i], d.Group[i] = int32(c.row), l.rows.Actions.At(c.row); d.Mask != nil {
			d.Mask[i] = c.allowed
		}
	})
	d.log = l
	return d, nil
}

// each visits the decisions, in the log's order.
func (d *decisions) each(visit func(i int, c *cursor)) {
	c := d.log.cursor()
	for e, first := range d.firsts {
		for c.start(e); c.next(); {
			visit(int(first)+c.step.Time, c)
		}
	}
}

func (d *decisions) logLoss(m *loggerModel) (loss float64) {
	for i, row := range d.rows {
		loss -= math.Log(float64(max(m.at(int(row))[d.Group[i]], m.floor)))
	}
	return loss / float64(len(d.rows))
}

// classify estimates the probabilities from features. All times share one model.
func (d *decisions) classify(ctx context.Context, m *loggerModel, workers int) error {
	features, timed := newFeatures(d.log), min(d.log.spec.Horizon-1, 1)
	d.X = regress.NewMatrix(len(d.rows), features.width()+timed)
	var row []float64
	d.each(func(i int, c *cursor) {
		row = append(append(row[:0], features.of(c.logged(), nil)...), float64(c.step.Time))
		d.X.Set(i, row[:len(row)-1+timed])
	})
	if err := d.X.Seal(); err != nil {
		return err
	}
	models := make([]*regress.Classifier, len(d.folds)-1)
	err := parallel.Each(ctx, workers, len(models), func(ctx context.Context, f int) (err error) {
		held := regress.Span{From: d.folds[f], To: d.folds[f+1]}
		if models[f], err = d.Classify(ctx, regress.Without(held, len(d.rows))); err != nil {
			return err
		}
		models[f].Predict(held, func(i int, probabilities []float64) {
			into := m.at(int(d.rows[i]))
			for a, p := range probabilities {
				into[a] = float32(p)
			}
		})
		return nil
	})
	if err != nil {
		return err
	}
	for _, model := range models {
		if m.fit.Trees += float64(model.Trees()) / float64(len(models)); !model.Constant() {
			m.fit.Model = "logistic"
		}
	}
	if m.fit.Trees > 0 {
		m.fit.Model = "logistic with boosted trees"
	}
	return nil
}
