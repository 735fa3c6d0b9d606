package offpolicy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/regress"
	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
)

// A layer holds the steps that were taken at one time, in the order of the folds.
type layer struct {
	regress.Data
	places []int32 // of each row's episode
	next   []int32 // the episode's row in the next layer, or -1
	folds  []int   // the row at which each begins, and the last ends

	// The target's policy is its probabilities, by row and action. On a box it is draws
	// of its action, which are further rows of X: those of row 0, then of row 1, and so on.
	target []float32
	draws  int

	weights []float64 // products of the ratios up to here, as shares; nil for the direct method

	// If there are regrets, by row and action, the policy is the best by each fold's model,
	// among the actions whose target is not 0. A pass then fills them in.
	regrets []float32
}

func (l *layer) rows() int { return len(l.places) }

func (l *layer) fold(f int) regress.Span { return regress.Span{From: l.folds[f], To: l.folds[f+1]} }

// fittedData is a log arranged for fitted Q evaluation.
type fittedData struct {
	layers  []layer
	places  []int32   // by episode
	returns []float64 // by place
	workers int
}

// arrange splits the log into folds and layers, whose rows are yet to be filled. A time
// that too few episodes reach for a model gets no layer.
func arrange(log *Log, config ModelConfig) (*fittedData, error) {
	places, edges, err := log.folds(config.Folds, config.Seed)
	if err != nil {
		return nil, err
	}
	d := &fittedData{places: places, returns: make([]float64, len(places)), workers: config.Workers}
	lengths, c := make([]int32, len(places)), log.withoutStateVector().cursor()
	for e, place := range places {
		for c.start(e); c.next(); {
			lengths[place]++
		}
		if d.returns[place] = c.total; !finite(c.total) {
			return nil, fmt.Errorf("episode %d in order of id has the return %v; it must be finite", e+1, c.total)
		}
	}
	alive := logfile.Sequence(len(places))
	for t := int32(1); ; t++ {
		l := layer{places: alive, next: make([]int32, len(alive))}
		for f, edge := range edges {
			row, _ := slices.BinarySearch(alive, int32(edge))
			if l.folds = append(l.folds, row); f > 0 && len(alive)-l.fold(f-1).Len() < 2 {
				return d.withoutSequel()
			}
		}
		alive = nil
		for i, place := range l.places {
			if l.next[i] = -1; lengths[place] > t {
				l.next[i], alive = int32(len(alive)), append(alive, place)
			}
		}
		d.layers = append(d.layers, l)
	}
}

// withoutSequel ends every episode at the last layer.
func (d *fittedData) withoutSequel() (*fittedData, error) {
	if len(d.layers) == 0 {
		return nil, fmt.Errorf("offpolicy: %d episodes are too few to fit a model to some and score it on the others", len(d.places))
	}
	next := d.layers[len(d.layers)-1].next
	for i := range next {
		next[i] = -1
	}
	return d, nil
}

// readFitted fills the layers with the log's features, and with the target's answers.
func readFitted(ctx context.Context, log *Log, target policy.Policy, config ModelConfig) (*fittedData, error) {
	features, groups, draws := newFeatures(log), max(log.spec.Action.Count, 1), 0
	features.readAnswers(target)
	if log.spec.Action.Dim() > 0 {
		draws = min(max(1<<19/log.Steps(), 2), 8) // their noise is in the error bar, and matters less in a long log
	}
	size := regress.BytesPerRow(features.width())*int64(1+draws) + int64((4*groups+16)*config.Folds+64)
	width := int64(features.width() + 1)
	grams := 24 * width * width * int64(groups*config.Folds)
	if err := cmp.Or(limit.Fit(ctx, int64(log.Steps()), size, "steps with features"),
		limit.Fit(ctx, int64(log.spec.Horizon), grams, fmt.Sprintf("linear models of %d features and %d actions", width-1, groups))); err != nil {
		return nil, err
	}
	d, err := arrange(log, config)
	if err != nil {
		return nil, err
	}
	for t := range d.layers {
		l := &d.layers[t]
		l.Data = regress.Data{X: regress.NewMatrix(l.rows()*(1+draws), features.width()), Group: make([]int32, l.rows()), Groups: groups}
		if l.draws = draws; draws == 0 {
			l.target = make([]float32, l.rows()*groups)
		}
	}
	actor, stream, probabilities := target.Actor(), rng.New(config.Seed, 1), make([]float64, groups)
	chooser, ok := actor.(policy.Chooser)
	if !ok && draws == 0 {
		return nil, errNoChooser
	}
	err = d.walk(ctx, log.prefetching(target), func(c *cursor, l *layer, row int) error {
		if c.step.Time >= len(d.layers) {
			return nil
		}
		state := features.state(c)
		l.X.Set(row, features.of(state, c.action.Vector))
		for j := range draws {
			action, err := actor.Act(&c.step, stream)
			if err != nil {
				return err
			}
			l.X.Set(l.rows()+row*draws+j, features.of(state, action.Vector))
		}
		if draws > 0 {
			return nil
		}
		l.Group[row] = int32(c.action.Index)
		err := chooser.Probabilities(&c.step, probabilities)
		for a, p := range probabilities {
			l.target[row*groups+a] = float32(p)
		}
		return err
	})
	for t := 0; t < len(d.layers) && err == nil; t++ {
		err = d.layers[t].X.Seal()
	}
	return d, err
}

var errNoChooser = errors.New("offpolicy: dm and dr need a target that lists the probabilities of its actions; use wis")

// walk visits each step with its layer and row. Steps past the last layer get that of their episode there.
func (d *fittedData) walk(ctx context.Context, log *Log, visit func(c *cursor, l *layer, row int) error) error {
	c := log.cursor()
	for e, row := range d.places {
		if e%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		for c.start(e); c.next(); {
			l := &d.layers[min(c.step.Time, len(d.layers)-1)]
			if err := visit(c, l, int(row)); err != nil {
				return err
			}
			if l.next[row] >= 0 {
				row = l.next[row]
			}
		}
	}
	return nil
}

// weigh gives each row the product of its episode's ratios so far. At each time those sum
// to 1, ended episodes included, as in the weighted doubly robust estimator of Thomas and
// Brunskill, "Data-Efficient Off-Policy Policy Evaluation for Reinforcement Learning" (2016).
func (d *fittedData) weigh(ctx context.Context, log *Log, target policy.Policy) error {
	for t := range d.layers {
		d.layers[t].weights = make([]float64, d.layers[t].rows())
	}
	ratio, logWeight := ratiosOf(log, target.Spec(), target.Actor()), 0.0
	if target.Spec().Observation.Dim() == 0 {
		log = log.withoutStateVector()
	}
	err := d.walk(ctx, log.prefetching(target), func(c *cursor, l *layer, row int) error {
		r, err := ratio(c)
		if c.step.Time == 0 {
			logWeight = 0
		}
		logWeight += r
		l.weights[row] = logWeight
		return err
	})
	var ended logSum
	for _, l := range d.layers {
		total := ended
		for i, w := range l.weights {
			if total.add(w); l.next[i] < 0 {
				ended.add(w)
			}
		}
		logTotal := max(total.log(), -math.MaxFloat64) // all may be 0
		for i, w := range l.weights {
			l.weights[i] = math.Exp(w - logTotal)
		}
	}
	return err
}
