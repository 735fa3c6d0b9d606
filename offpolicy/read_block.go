package offpolicy

import (
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// rowsAfterMiss is how many rows are read one by one before a block is tried
// again, so that a log which has no plain blocks loses little in trying.
const rowsAfterMiss = 4096

// blockValues holds the columns of a block, by their places in the table.
type blockValues struct {
	whole  [][]int64
	floats [][]float64
}

// readBlock reads the next rows a column at a time, if they are plain numbers and
// valid. Otherwise it changes nothing, and leaves them and any error to readRow.
func (r *logReader) readBlock() bool {
	b := r.Peek()
	if b == nil || !r.convert(b) || !r.valid() {
		return false
	}
	at, v, rows := &r.at, &r.block, r.rows
	r.placeBlock(b)
	r.addCodes(at.state, &r.states, &rows.states, b.Len())
	r.addCodes(at.action, &r.actions, &rows.actions, b.Len())
	for j, at := range at.stateVector {
		rows.stateVector[j].addAll(v.floats[at])
	}
	for j, at := range at.actionVector {
		rows.actionVector[j].addAll(v.floats[at])
	}
	rows.rewards.addAll(v.floats[at.reward])
	if at.inLogs {
		rows.logPropensities.addAll(v.floats[at.propensity])
	} else {
		r.addLogarithms(&rows.logPropensities, v.floats[at.propensity])
	}
	for i, at := range at.targets {
		r.addLogarithms(&r.targets[i], v.floats[at])
	}
	r.addCodes(-1, nil, &rows.masks, b.Len())
	b.Skip()
	return true
}

// convert fills r.block with every column that has a role.
func (r *logReader) convert(b *table.Block) bool {
	at, v := &r.at, &r.block
	if v.whole == nil {
		v.whole, v.floats = make([][]int64, len(r.Columns())), make([][]float64, len(r.Columns()))
	}
	return b.Empty(at.allowed) &&
		fill(v.whole, b.Len(), b.Digits, at.episode, at.step, at.state, at.action) &&
		fill(v.floats, b.Len(), b.Floats, at.reward, at.propensity, at.discount) &&
		fill(v.floats, b.Len(), b.Floats, at.stateVector...) &&
		fill(v.floats, b.Len(), b.Floats, at.actionVector...) &&
		fill(v.floats, b.Len(), b.Floats, at.targets...)
}

func fill[T any](values [][]T, rows int, read func(column int, into []T) bool, columns ...int) bool {
	for _, column := range columns {
		if column < 0 {
			continue
		}
		values[column] = slices.Grow(values[column][:0], rows)[:rows]
		if !read(column, values[column]) {
			return false
		}
	}
	return true
}

// valid reports whether readRow would accept all of r.block.
func (r *logReader) valid() bool {
	at, v := &r.at, &r.block
	if at.step >= 0 && slices.Max(v.whole[at.step]) > env.MaxHorizon {
		return false
	}
	if at.discount >= 0 && (r.discount == 0 || slices.ContainsFunc(v.floats[at.discount], func(d float64) bool { return d != r.discount })) {
		return false
	}
	// The valid values form an interval, so its ends stand for a column.
	for _, column := range at.targets {
		if least, most := ends(v.floats[column]); r.checkTarget(column, least) != nil || r.checkTarget(column, most) != nil {
			return false
		}
	}
	least, most := ends(v.floats[at.propensity])
	return r.checkPropensity(least) == nil && r.checkPropensity(most) == nil
}

// ends returns the least and the greatest of some finite values.
func ends(values []float64) (least, most float64) {
	least, most = values[0], values[0]
	for _, x := range values {
		if x < least {
			least = x
		} else if x > most {
			most = x
		}
	}
	return least, most
}

// placeBlock is readPlace for a block.
func (r *logReader) placeBlock(b *table.Block) {
	n, line := r.rows.rewards.len(), b.Row()
	var steps []int64
	if r.at.step >= 0 {
		steps = r.block.whole[r.at.step]
	}
	if r.at.episode < 0 {
		r.stepped = r.stepped || steps != nil && slices.Max(steps) > 1
		for i := range b.Len() {
			r.order.add(n+i, line+i, int64(n+i), 0)
		}
		return
	}
	for i, id := range r.block.whole[r.at.episode] {
		var step int32
		if steps != nil {
			step = int32(steps[i])
		}
		r.order.add(n+i, line+i, id, step)
	}
}

// addCodes adds the codes of a column's labels, or zeros if there is no column.
func (r *logReader) addCodes(at int, known *labels, to *column[int32], rows int) {
	codes := slices.Grow(r.codes[:0], rows)[:rows]
	if r.codes = codes; at < 0 {
		clear(codes)
	} else {
		for i, n := range r.block.whole[at] {
			codes[i] = known.numberCode(n)
		}
	}
	to.addAll(codes)
}

func (r *logReader) addLogarithms(to *column[float64], values []float64) {
	last, logarithm := 1.0, 0.0
	for _, x := range values {
		if x != last {
			last, logarithm = x, r.logarithms.of(x)
		}
		to.add(logarithm)
	}
}
