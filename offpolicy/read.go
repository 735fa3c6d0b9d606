package offpolicy

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// ReadConfig says how to read a log. The zero value finds each role's column by
// its name.
type ReadConfig struct {
	// Columns maps roles to the names of their columns, or to "" to leave them
	// out. The roles are episode, step, state, action, reward, propensity,
	// log_propensity, allowed, discount, and state_0, action_0 and so on.
	Columns map[string]string

	Discount float64  // 0 takes the column of that name, or else 1
	Targets  []string // columns to keep for [WeighColumn]

	// MaxBytes limits the memory of the log and of one estimate from its weights.
	// 0 stands for 1 GiB.
	MaxBytes int64
}

// ReadLog reads a table with a row for each step, in any order. Only the reward
// and the propensity are required. Without episodes each row is one, and without
// steps an episode's rows are in order.
func ReadLog(ctx context.Context, path string, config ReadConfig) (*Log, error) {
	r, err := table.Open(path, config.wanted()...)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return readLog(ctx, r, config)
}

// ReadLogFrom is like [ReadLog] for a stream, which messages call name.
func ReadLogFrom(ctx context.Context, stream io.Reader, name string, config ReadConfig) (*Log, error) {
	r, err := table.NewReader(stream, name, config.wanted()...)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return readLog(ctx, r, config)
}

// logReader fills rows from a table.
type logReader struct {
	*table.Reader
	at   layout
	rows *rows

	order           orderer
	states, actions labels
	masks           map[string]int32
	maxBytes        int64
	maskBytes       int
	targets         []column[float64]
	logarithms      logarithms
	block           blockValues
	discount        float64
	stepped         bool // a step past 1 was seen, though there are no episodes
}

// logarithms remembers recent logarithms, since a policy has few probabilities.
type logarithms [64]struct{ x, log float64 }

func (l *logarithms) of(x float64) float64 {
	e := &l[math.Float64bits(x)*hashFactor>>58]
	if e.x != x || x == 0 {
		e.x, e.log = x, math.Log(x)
	}
	return e.log
}

func readLog(ctx context.Context, t *table.Reader, config ReadConfig) (*Log, error) {
	r, err := newLogReader(t, config)
	if err != nil {
		return nil, err
	}
	if err := r.readAll(ctx); err != nil {
		return nil, err
	}
	return r.finish()
}

func newLogReader(t *table.Reader, config ReadConfig) (*logReader, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	at, err := locate(t, config)
	if err != nil {
		return nil, err
	}
	r := &logReader{
		Reader: t, at: at, masks: map[string]int32{}, targets: make([]column[float64], len(at.targets)), discount: config.Discount,
		maxBytes: cmp.Or(config.MaxBytes, defaultMaxBytes),
		rows: &rows{
			allowed: [][]int32{nil}, targets: map[string]*column[float64]{}, hasStates: at.state >= 0, hasActions: at.action >= 0,
			stateVector: make([]column[float64], len(at.stateVector)), actionVector: make([]column[float64], len(at.actionVector)),
		},
	}
	r.order = orderer{rows: r.rows, hasSteps: at.step >= 0 && at.episode >= 0}
	for i, name := range config.Targets {
		r.rows.targets[name] = &r.targets[i]
	}
	return r, nil
}

func (r *logReader) readAll(ctx context.Context) error {
	r.limitRows()
	for untried := 0; ctx.Err() == nil; { // rows to read before a block is tried again
		if err := r.checkSize(); err != nil {
			return err
		}
		if untried <= 0 {
			if r.readBlock() {
				continue
			}
			untried = rowsAfterMiss
		}
		for range rowsPerCheck {
			if !r.Next() {
				return r.Err()
			}
			if err := r.readRow(r.rows.rewards.len()); err != nil {
				return err
			}
		}
		untried -= rowsPerCheck
	}
	return ctx.Err()
}

func (r *logReader) finish() (*Log, error) {
	if r.rows.rewards.len() == 0 {
		return nil, fmt.Errorf("%s has no rows", r.Name())
	}
	longest, err := r.order.finish(r.Name())
	if err != nil {
		return nil, err
	}
	if r.stepped {
		r.rows.caveats.Addf(warning.Input, "the log has steps but no episodes, so each row counts as an episode; if rows belong together, map the role episode to their id")
	} else if r.at.episodeLike != "" {
		r.rows.caveats.Addf(warning.Input, "each row counts as an episode, though the log has a column %.40q; "+
			"if rows belong together, map the role episode to their id, as in episode=NAME", r.at.episodeLike)
	}
	l := &Log{rows: r.rows, spec: env.Spec{Horizon: longest, Discount: cmp.Or(r.discount, 1)}}
	l.spec.Observation, l.stateIndex = r.states.space(len(r.at.stateVector))
	l.spec.Action, l.actionIndex = r.actions.space(len(r.at.actionVector))
	return l, nil
}

func (r *logReader) readRow(n int) error {
	if err := r.readPlace(n); err != nil {
		return err
	}
	if _, err := r.readPoint(r.at.state, &r.states, &r.rows.states, r.at.stateVector, r.rows.stateVector); err != nil {
		return err
	}
	action, err := r.readPoint(r.at.action, &r.actions, &r.rows.actions, r.at.actionVector, r.rows.actionVector)
	if err != nil {
		return err
	}
	reward, err := r.Float(r.at.reward)
	if err != nil {
		return err
	}
	r.rows.rewards.add(reward)
	if err := r.readProbabilities(); err != nil {
		return err
	}
	if err := r.readAllowed(action); err != nil {
		return err
	}
	return r.readDiscount()
}

// readPlace reads the episode and step of the row with index n.
func (r *logReader) readPlace(n int) (err error) {
	if r.at.episode < 0 {
		r.stepped = r.stepped || r.at.step >= 0 && !slices.Contains([]string{"", "0", "1"}, r.Text(r.at.step))
		r.order.add(n, r.Row(), int64(n), 0)
		return nil
	}
	id, err := r.order.ids.read(r.Reader, r.at.episode)
	if err != nil {
		return err
	}
	var step int64
	if r.at.step >= 0 {
		if step, err = r.Int(r.at.step); err != nil {
			return err
		}
		if step < 0 || step > env.MaxHorizon {
			return r.Errorf("step is %d; it must count an episode's steps from 0 or 1, up to %d", step, env.MaxHorizon)
		}
	}
	r.order.add(n, r.Row(), id, int32(step))
	return nil
}

// readPoint reads a state or an action, and returns the code of its label.
func (r *logReader) readPoint(at int, known *labels, codes *column[int32], vectorAt []int, vector []column[float64]) (code int32, err error) {
	if at >= 0 {
		if code, err = known.read(r.Reader, at); err != nil {
			return 0, err
		}
	}
	codes.add(code)
	for j, at := range vectorAt {
		x, err := r.Float(at)
		if err != nil {
			return 0, err
		}
		vector[j].add(x)
	}
	return code, nil
}

func (r *logReader) readProbabilities() error {
	p, err := r.Float(r.at.propensity)
	if err != nil {
		return err
	}
	if err := r.checkPropensity(p); err != nil {
		return err
	}
	if !r.at.inLogs {
		p = r.logarithms.of(p)
	}
	r.rows.logPropensities.add(p)
	for i, at := range r.at.targets {
		if p, err = r.Float(at); err != nil {
			return err
		}
		if err := r.checkTarget(at, p); err != nil {
			return err
		}
		r.targets[i].add(r.logarithms.of(p))
	}
	return nil
}

func (r *logReader) checkPropensity(p float64) error {
	switch density := r.at.actionVector != nil; {
	case r.at.inLogs && p > rounding && !density:
		return r.Errorf("log_propensity is %v; it must be the logarithm of the logging policy's probability of the action, so at most 0", p)
	case r.at.inLogs:
	case p <= 0 && density:
		return r.Errorf("propensity is %v; it must be the logging policy's density at the action, above 0", p)
	case p <= 0 || p > 1+rounding && !density:
		return r.Errorf("propensity is %v; it must be the logging policy's probability of the action, in (0, 1]", p)
	}
	return nil
}

func (r *logReader) checkTarget(at int, p float64) error {
	if p < 0 || p > 1+rounding && r.at.actionVector == nil {
		return r.Errorf("%q is %v; it must be the target's probability of the logged action, in [0, 1]", r.Columns()[at], p)
	}
	return nil
}

func (r *logReader) readAllowed(action int32) error {
	if r.Empty(r.at.allowed) {
		r.rows.masks.add(0)
		return nil
	}
	text, err := r.Label(r.at.allowed)
	if err != nil {
		return err
	}
	mask, ok := r.maskOf(text)
	if !ok {
		return r.Errorf(`allowed is %q; it must be the labels of the allowed actions joined by "/", or empty for all`, text)
	}
	if !r.allows(mask, action) {
		return r.Errorf(`action is %q, but allowed is %q; it must list the action, with "/" between labels`, r.Text(r.at.action), text)
	}
	r.rows.masks.add(mask)
	return nil
}

// maskOf returns the place in rows.allowed of some labels joined by "/", and false
// if one is empty.
func (r *logReader) maskOf(text string) (int32, bool) {
	mask, ok := r.masks[text]
	if !ok {
		var codes []int32
		for label := range strings.SplitSeq(text, "/") {
			if label = strings.TrimSpace(label); label == "" {
				return 0, false
			}
			codes = append(codes, r.actions.code(label))
		}
		mask, r.maskBytes = int32(len(r.rows.allowed)), r.maskBytes+maskBytes+len(text)+4*cap(codes)
		r.masks[text], r.rows.allowed = mask, append(r.rows.allowed, codes)
	}
	return mask, true
}

func (r *logReader) allows(mask, action int32) bool {
	return r.rows.hasActions && slices.Contains(r.rows.allowed[mask], action)
}

func (r *logReader) readDiscount() error {
	if r.at.discount < 0 {
		return nil
	}
	discount, err := r.Float(r.at.discount)
	switch {
	case err != nil:
		return err
	case discount <= 0 || discount > 1:
		return r.Errorf("discount is %v; it must be in (0, 1]; if the column means something else, give the discount yourself", discount)
	case r.discount != 0 && discount != r.discount:
		return r.Errorf("discount is %v, but %v in the rows above; a log has one discount, so give it yourself", discount, r.discount)
	}
	r.discount = discount
	return nil
}
