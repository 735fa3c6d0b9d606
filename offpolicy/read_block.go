package offpolicy

import (
	"slices"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// rowsAfterMiss is how many rows are read one by one before a block is tried
// again, so that a log which has no plain blocks loses little in trying.
const rowsAfterMiss = 4096

// blockValues holds the columns of a block.
type blockValues struct {
	ids, states, actions, masks coded
	steps                       []int64
	floats                      [][]float64 // by their places in the table

	narrow []int32 // these two hold a column on its way into the log
	logs   []float64
}

// coded is a column of labels, as numbers. They are 0 if the table lacks it.
type coded struct {
	codes []int64
	memo  table.Memo[int64]
}

// readBlock reads the next rows a column at a time, if they are plain and valid.
// Otherwise it leaves them and any error to readRow, having at most given labels
// the codes that readRow will.
func (r *logReader) readBlock() bool {
	b := r.Peek()
	if b == nil || !r.convertNumbers(b) || !r.convertLabels(b) || !r.valid() {
		return false
	}
	at, v, rows := &r.at, &r.block, r.rows
	r.placeBlock(b)
	r.addCodes(&rows.states, v.states.codes)
	r.addCodes(&rows.actions, v.actions.codes)
	r.addCodes(&rows.masks, v.masks.codes)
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
	b.Skip()
	return true
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// convertNumbers fills r.block with the steps and every column of floats.
func (r *logReader) convertNumbers(b *table.Block) bool {
	at, v := &r.at, &r.block
	if v.floats == nil {
		v.floats = make([][]float64, len(r.Columns()))
	}
	v.steps = resize(v.steps, b.Len())
	floats := func(columns ...int) bool {
		return !slices.ContainsFunc(columns, func(column int) bool {
			if column < 0 {
				return false
			}
			v.floats[column] = resize(v.floats[column], b.Len())
			return !b.Floats(column, v.floats[column])
		})
	}
	return (at.step < 0 || b.Digits(at.step, v.steps)) && floats(at.reward, at.propensity, at.discount) &&
		floats(at.stateVector...) && floats(at.actionVector...) && floats(at.targets...)
}

// convertLabels fills r.block with the episodes, states, actions and masks.
func (r *logReader) convertLabels(b *table.Block) bool {
	at, v := &r.at, &r.block
	id := func(label string) (int64, bool) { return r.order.ids.of(label), label != "" }
	// Actions get their codes in order of first appearance in either of two columns,
	// so a block that has both leaves a new action to readRow.
	mask := func(label string) (int64, bool) {
		if label == "" {
			return 0, true
		}
		for action := range strings.SplitSeq(label, "/") {
			if !r.actions.has(strings.TrimSpace(action)) {
				return 0, false
			}
		}
		mask, ok := r.maskOf(label)
		return int64(mask), ok
	}
	return (v.ids.readDigits(b, at.episode) || v.ids.read(b, at.episode, id)) &&
		v.states.readLabels(b, at.state, &r.states, false) &&
		v.actions.readLabels(b, at.action, &r.actions, at.allowed >= 0) &&
		v.masks.read(b, at.allowed, mask)
}

func (c *coded) readDigits(b *table.Block, column int) bool {
	c.codes = resize(c.codes, b.Len())
	return b.Digits(column, c.codes)
}

func (c *coded) read(b *table.Block, column int, code func(label string) (int64, bool)) bool {
	c.codes = resize(c.codes, b.Len())
	return column < 0 || b.Codes(column, c.codes, &c.memo, code)
}

// readLabels is [labels.read] for a block. With fixed, it refuses a new label.
func (c *coded) readLabels(b *table.Block, column int, known *labels, fixed bool) bool {
	if !fixed && c.readDigits(b, column) { // there may be too many for the memo
		for i, n := range c.codes {
			c.codes[i] = int64(known.numberCode(n))
		}
		return true
	}
	return c.read(b, column, func(label string) (int64, bool) {
		if label == "" || fixed && !known.has(label) {
			return 0, false
		}
		return int64(known.code(label)), true
	})
}

// valid reports whether readRow would accept all of r.block.
func (r *logReader) valid() bool {
	at, v := &r.at, &r.block
	if slices.Max(v.steps) > env.MaxHorizon {
		return false
	}
	if at.allowed >= 0 && !r.allowsAll(v.masks.codes, v.actions.codes) {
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

// allowsAll reports whether each mask allows its action. It skips the pairs that it
// has just seen, since searching a mask is a string of mispredicted branches.
func (r *logReader) allowsAll(masks, actions []int64) bool {
	var seen [256]uint64
	for i, mask := range masks {
		pair := uint64(mask<<32 | actions[i])
		if slot := &seen[pair*hashFactor>>56]; *slot != pair {
			if *slot = pair; mask != 0 && !r.allows(int32(mask), int32(actions[i])) {
				return false
			}
		}
	}
	return true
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
	n, line, steps := r.rows.rewards.len(), b.Row(), r.block.steps
	if r.at.episode < 0 {
		r.stepped = r.stepped || slices.Max(steps) > 1
		for i := range b.Len() {
			r.order.add(n+i, line+i, int64(n+i), 0)
		}
		return
	}
	for i, id := range r.block.ids.codes {
		r.order.add(n+i, line+i, id, int32(steps[i]))
	}
}

func (r *logReader) addCodes(to *column[int32], codes []int64) {
	narrow := resize(r.block.narrow, len(codes))
	for i, code := range codes {
		narrow[i] = int32(code)
	}
	r.block.narrow = narrow
	to.addAll(narrow)
}

func (r *logReader) addLogarithms(to *column[float64], values []float64) {
	logs := resize(r.block.logs, len(values))
	for i, x := range values {
		logs[i] = r.logarithms.of(x)
	}
	r.block.logs = logs
	to.addAll(logs)
}
