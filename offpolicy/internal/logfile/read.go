// Package logfile reads and writes logs of episodes, and holds their rows compactly.
//
// Reading has three parts. A layout finds the column of each role. A field for each role
// checks its cells, and adds them to the [Rows]. An orderer then makes episodes of the rows.
// So a new role needs a place in the layout, and a field in the list of newReader.
// The columns that get no role are evidence, for a warning that the episodes are not as read.
package logfile

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/table"
)

// Config is offpolicy.ReadConfig, which describes the fields.
type Config struct {
	Columns  map[string]string
	Discount float64
	Targets  []string
	MaxBytes int64
	Losses   bool

	NeedPropensities bool
	Features         []env.Feature

	ActionColumns, ProbabilityColumns []string
}

// Open reads the log at a path.
func Open(ctx context.Context, path string, config Config) (*Log, error) {
	t, err := table.Options{Want: config.wanted(), Memory: config.budget(ctx)}.Open(path)
	if err != nil {
		return nil, err
	}
	return read(ctx, t, config)
}

// Read reads a log from a stream, which messages call name.
func Read(ctx context.Context, stream io.Reader, name string, config Config) (*Log, error) {
	t, err := table.Options{Want: config.wanted(), Memory: config.budget(ctx)}.Read(stream, name)
	if err != nil {
		return nil, err
	}
	return read(ctx, t, config)
}

// A field reads one role. A row at a time is the definition, and gives every error. A
// block of plain rows at a time is several times as quick, and must give the same log.
type field interface {
	// readRow checks the current row's cell, and adds it.
	readRow(*table.Reader) error

	// convert reports whether readRow would accept all of a block. It adds nothing, though
	// it may give labels the codes that readRow would.
	convert(*table.Block) bool

	// addBlock adds what convert last accepted.
	addBlock(*table.Block)

	// size returns about the bytes that the field holds.
	size() int
}

// reader fills rows from a table.
type reader struct {
	*table.Reader
	at     layout
	rows   *Rows
	fields []field

	places          *placeField
	clusters        *labelField // may be nil
	evidence        *evidence
	states, actions *labelField
	features        []*featureField
	answers         []*answerField
	discount        float64
}

func read(ctx context.Context, t *table.Reader, config Config) (*Log, error) {
	defer t.Close()
	r, err := newReader(t, config)
	if err != nil {
		return nil, err
	}
	if err := r.readAll(ctx, config.budget(ctx)); err != nil {
		return nil, err
	}
	return r.finish()
}

func newReader(t *table.Reader, config Config) (*reader, error) {
	if err := cmp.Or(config.validate(), table.CheckSigns(t, config.Columns)); err != nil {
		return nil, err
	}
	t, config = bySteps(t, config)
	at, err := locate(t, config)
	if err != nil {
		return nil, err
	}
	rows := &Rows{
		Allowed: [][]int32{nil}, Targets: map[string]*Column[float64]{}, HasStates: at.state >= 0, HasActions: at.action >= 0,
		StateVector: make([]Column[float64], len(at.stateVector)), ActionVector: make([]Column[float64], len(at.actionVector)),
	}
	r := &reader{
		Reader: t, at: at, rows: rows, discount: config.Discount,
		places:  &placeField{episode: at.episode, step: at.step, order: orderer{rows: rows, hasSteps: at.step >= 0 && at.grouped()}},
		states:  &labelField{column: at.state, into: &rows.States},
		actions: &labelField{column: at.action, into: &rows.Actions, masked: at.allowed >= 0},
	}
	r.fields = []field{
		r.places, r.states, r.actions,
		&numberField{column: at.reward, into: &rows.Rewards, negate: config.Losses},
	}
	if rows.NoPropensities, rows.WhyNoPropensities = at.propensity < 0, at.lack; at.propensity >= 0 {
		r.fields = append(r.fields, &numberField{column: at.propensity, into: &rows.LogPropensities, check: at.checkPropensity, logarithm: !at.inLogs})
	}
	r.fields = append(r.fields, &maskField{column: at.allowed, rows: rows, actions: r.actions, places: map[string]int32{}})
	for j, column := range at.stateVector {
		r.fields = append(r.fields, &numberField{column: column, into: &rows.StateVector[j]})
	}
	if at.state >= 0 {
		rows.StateName = t.Columns()[at.state]
	}
	for j, f := range at.features {
		field := &featureField{Cells: &Cells{Name: f.Name, Kind: f.Kind}, column: at.named[j], given: f.Kind != ""}
		r.fields, r.features, rows.Named = append(r.fields, field), append(r.features, field), append(rows.Named, field.Cells)
	}
	for j, column := range at.actionVector {
		r.fields = append(r.fields, &numberField{column: column, into: &rows.ActionVector[j]})
	}
	for i, column := range at.targets {
		into := new(Column[float64])
		rows.Targets[config.Targets[i]] = into
		r.fields = append(r.fields, &numberField{column: column, into: into, check: at.checkTarget(t.Columns()[column]), logarithm: true})
	}
	if at.discount >= 0 {
		r.fields = append(r.fields, &numberField{column: at.discount, into: new(Column[float64]), check: r.checkDiscount})
	}
	if at.done != nil {
		done := &doneField{columns: at.done, memos: make([]table.Memo[int32], len(at.done))}
		r.fields, r.places.order.marks = slices.Insert(r.fields, 0, field(done)), &done.marks // before the places, which read them
	}
	if err := r.addAnswers(config); err != nil {
		return nil, err
	}
	r.fields = append(r.fields, r.clusterFields()...)
	var unread []field
	r.evidence, unread = newEvidence(t, r.at, config)
	r.fields = append(r.fields, unread...)
	return r, nil
}

// rowsAfterMiss is how many rows are read one by one before a block is tried
// again, so that a log which has no plain blocks loses little in trying.
const rowsAfterMiss = 4096

func (r *reader) readAll(ctx context.Context, budget limit.Budget) error {
	r.limitRows(budget)
	for untried := 0; ctx.Err() == nil; { // rows to read before a block is tried again
		if err := r.checkSize(budget); err != nil {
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
			if err := r.readRow(); err != nil {
				return err
			}
		}
		untried -= rowsPerCheck
	}
	return ctx.Err()
}

func (r *reader) readRow() error {
	for _, f := range r.fields {
		if err := f.readRow(r.Reader); err != nil {
			return err
		}
	}
	return nil
}

// readBlock reads the next rows if they are plain and valid. Otherwise it leaves them,
// and any error, to readRow.
func (r *reader) readBlock() bool {
	b := r.Peek()
	if b == nil || slices.ContainsFunc(r.fields, func(f field) bool { return !f.convert(b) }) {
		return false
	}
	for _, f := range r.fields {
		f.addBlock(b)
	}
	b.Skip()
	return true
}

func (r *reader) finish() (*Log, error) {
	if r.rows.Rewards.Len() == 0 {
		return nil, fmt.Errorf("%s has no rows", r.Name())
	}
	for _, f := range r.features {
		if err := f.finish(); err != nil {
			return nil, err
		}
	}
	for _, f := range r.answers {
		f.finish()
	}
	longest, err := r.places.order.finish(r.Name())
	if err != nil {
		return nil, err
	}
	r.evidence.weigh(r.places)
	if err := r.finishClusters(); err != nil {
		return nil, err
	}
	l := &Log{Rows: r.rows, Spec: env.Spec{Horizon: longest, Discount: cmp.Or(r.discount, 1)}}
	var features []env.Feature
	if r.features != nil {
		if features, err = r.rows.describeFeatures(); err != nil {
			return nil, err
		}
	}
	l.Spec.Observation, l.StateIndex = r.states.space(len(r.rows.StateVector))
	l.Spec.Observation.Features = features
	l.Spec.Action, l.ActionIndex = r.actions.space(len(r.at.actionVector))
	return l, nil
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
