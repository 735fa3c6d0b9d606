package selection

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/rng"
)

// Config sets up a selection.
type Config struct {
	Rule   Rule
	Budget int // samples of all alternatives together
	Seed   uint64

	// Initial is the share of the budget, in [0, 1], that is split equally before
	// the rule takes over. Each alternative gets two samples at least.
	Initial float64

	Progress func(spent int) // optional; called after each batch
}

// DefaultConfig returns UOCBA with 10,000 samples, a fifth of them split equally.
func DefaultConfig() Config { return Config{Rule: UOCBA, Budget: 10_000, Seed: 1, Initial: 0.2} }

const (
	leastSamples     = 2
	mostAlternatives = 1000      // each batch looks at them all
	mostKept         = 2_000_000 // outcomes, where a model keeps them
	keptBytes        = 56        // for each of those, with its copies in a fit
	largestOutcome   = 1e100     // leaves room for sums of squares
)

// Check reports whether [Select] can start on p with c.
func (c Config) Check(p Problem) error {
	switch k := len(p.Alternatives); {
	case !slices.Contains(Rules(), c.Rule):
		return fmt.Errorf("selection: %v is no rule", c.Rule)
	case !(c.Initial >= 0 && c.Initial <= 1):
		return fmt.Errorf("selection: the initial share is %v; it must be in [0, 1]", c.Initial)
	case k > mostAlternatives:
		return limit.Errorf("selection: the problem has %d alternatives, and the limit is %d; choose within groups, then among their winners", k, mostAlternatives)
	case c.Budget > mostKept && p.keeps():
		return limit.Errorf("selection: the budget is %d; a risk measure keeps every sample in memory, so the limit is %d", c.Budget, mostKept)
	case c.Budget < leastSamples*k:
		return fmt.Errorf("selection: the budget is %d; %d alternatives need at least %d samples", c.Budget, k, leastSamples*k)
	}
	return p.validate()
}

// Select spends exactly the budget on p, and returns the alternative that looks
// best. If the simulator fails or gives an outcome that is not within ±1e100, the
// error names the alternative and the sample, both counted from 0.
func Select(ctx context.Context, p Problem, config Config) (_ Result, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("selection: a simulator or utility panicked: %v", cause)
		}
	}()
	if err := config.Check(p); err != nil {
		return Result{}, err
	}
	if p.keeps() {
		if err := limit.Fit(ctx, int64(config.Budget), keptBytes, "samples to keep"); err != nil {
			return Result{}, fmt.Errorf("selection: %w", err)
		}
	}
	k := len(p.Alternatives)
	if simulator, ok := p.Simulator.(checker); ok {
		for i := range k {
			if err := simulator.check(ctx, i); err != nil {
				return Result{}, cmp.Or(ctx.Err(), p.blame(i, err))
			}
		}
	}
	r := &run{problem: p, config: config, arms: make([]arm, k)}
	first := max(leastSamples*k, int(config.Initial*float64(config.Budget))/k*k)
	if config.Rule == Equal {
		first = config.Budget
	}
	for i := range r.arms {
		if err := r.extend(ctx, i, (first+k-1-i)/k); err != nil {
			return Result{}, err
		}
	}
	for r.spent < config.Budget {
		i := r.next()
		batch := max(1, r.arms[i].n/p.Alternatives[i].Model.pace())
		if err := r.extend(ctx, i, min(batch, config.Budget-r.spent)); err != nil {
			return Result{}, err
		}
	}
	return r.result()
}

// run is a selection in progress.
type run struct {
	problem Problem
	config  Config
	arms    []arm
	spent   int
	buffer  []float64
}

// arm is the state of one alternative.
type arm struct {
	sample
	fit    fit
	value  float64 // by which the rule picks
	belief belief  // nil until it is needed
	score  float64 // the rule samples the largest
	level  float64 // over which score is the expected improvement
}

func (a *arm) posterior() belief {
	if a.belief == nil {
		a.belief = a.fit.belief()
	}
	return a.belief
}

// largestBatch bounds the memory and the time of one call to the simulator.
const largestBatch = 1 << 14

// extend draws n more samples of alternative i, and fits its model again.
func (r *run) extend(ctx context.Context, i, n int) (err error) {
	a := &r.arms[i]
	if r.problem.Alternatives[i].Model.keep() && a.n+n > cap(a.outcomes) {
		// No other worker helps to copy, and append would do so for every batch.
		room := min(2*(a.n+n), a.n+r.config.Budget-r.spent)
		a.outcomes = append(make([]float64, 0, room), a.outcomes...)
	}
	for ; n > 0; n -= largestBatch {
		if err := r.draw(ctx, i, min(n, largestBatch)); err != nil {
			return err
		}
	}
	if a.fit, err = r.problem.Alternatives[i].Model.fit(&a.sample); err != nil {
		return r.problem.blame(i, err)
	}
	a.value, a.belief, a.level = a.fit.value, nil, math.NaN()
	if r.config.Rule == EUI && a.fit.expected != nil {
		a.value = a.fit.expected()
	} else if r.config.Rule == EUI && !r.problem.Alternatives[i].Model.keep() {
		a.value = a.posterior().mean()
	}
	if !finite(a.value) {
		return r.problem.blame(i, errUtility)
	}
	return nil
}

var errUtility = errors.New("the utility is not finite for some parameter that the samples allow")

func (r *run) draw(ctx context.Context, i, n int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	a, model := &r.arms[i], r.problem.Alternatives[i].Model
	r.buffer = slices.Grow(r.buffer[:0], n)[:n]
	for j := range r.buffer {
		r.buffer[j] = math.NaN() // so that an outcome left unset is found
	}
	seed := rng.New(r.config.Seed, uint64(i), uint64(a.n)).Uint64()
	if err := r.problem.Simulator.Sample(ctx, i, seed, r.buffer); err != nil {
		if one, ok := errors.AsType[drawError](err); ok {
			return r.problem.blame(i, fmt.Errorf("sample %d: %w", a.n+one.index, one.error))
		}
		return cmp.Or(ctx.Err(), r.problem.blame(i, fmt.Errorf("samples %d to %d: %w", a.n, a.n+n-1, err)))
	}
	for _, x := range r.buffer {
		if !(math.Abs(x) <= largestOutcome) {
			return r.problem.blame(i, fmt.Errorf("sample %d: the outcome is %v; it must be a number within ±%v", a.n, x, largestOutcome))
		}
		if err := model.admit(x); err != nil {
			return r.problem.blame(i, fmt.Errorf("sample %d: %w", a.n, err))
		}
		a.add(x)
	}
	if model.keep() {
		a.outcomes = append(a.outcomes, r.buffer...)
	}
	if r.spent += n; r.config.Progress != nil {
		r.config.Progress(r.spent)
	}
	return nil
}
