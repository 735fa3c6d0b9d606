package logfile

import (
	"math"
	"slices"
	"strconv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// labels gives each label a code, in order of first appearance.
type labels struct {
	codes map[string]int32
	names []string
	bytes int // that they take
}

func (l *labels) code(label string) int32 {
	code, ok := l.codes[label]
	if !ok {
		if l.codes == nil {
			l.codes = map[string]int32{}
		}
		code, l.bytes = int32(len(l.names)), l.bytes+labelBytes+len(label)
		l.codes[label], l.names = code, append(l.names, label)
	}
	return code
}

// space returns the space of the sorted labels and of vectors of length dim, and
// the index in it of each code.
func (l *labels) space(dim int) (env.Space, []int32) {
	var s env.Space
	if dim > 0 {
		s = env.Box(slices.Repeat([]float64{math.Inf(-1)}, dim), slices.Repeat([]float64{math.Inf(1)}, dim))
	} else {
		s.Count = 1
	}
	indexes := make([]int32, max(len(l.names), 1))
	if len(l.names) > 0 {
		s.Count, s.Labels = len(l.names), slices.Clone(l.names)
		table.SortLabels(s.Labels)
		for i, label := range s.Labels {
			indexes[l.codes[label]] = int32(i)
		}
	}
	return s, indexes
}

// labelField reads the states or the actions. Without a column, every code is 0.
type labelField struct {
	labels
	column int
	into   *Column[int32]

	// Actions get their codes in order of first appearance, here or in a mask. So if
	// there are masks, a block leaves a new action to readRow.
	masked bool

	last    int32 // the current row's code
	block   []int32
	numbers []int64
	memo    table.Memo[int32]
	small   [1 << 10]int32 // the codes of small numbers, from 1, which spares a hash
}

func (f *labelField) readRow(t *table.Reader) error {
	if n, ok := t.Digits(f.column); ok {
		f.last = f.numberCode(n)
	} else if f.column >= 0 {
		label, err := t.Label(f.column)
		if err != nil {
			return err
		}
		f.last = f.code(label)
	}
	f.into.Add(f.last)
	return nil
}

func (f *labelField) convert(b *table.Block) bool {
	f.block, f.numbers = resize(f.block, b.Len()), resize(f.numbers, b.Len())
	if !f.masked && b.Digits(f.column, f.numbers) { // there may be too many for the memo
		for i, n := range f.numbers {
			f.block[i] = f.numberCode(n)
		}
		return true
	}
	return f.column < 0 || table.Codes(b, f.column, f.block, &f.memo, func(label string) (int32, bool) {
		if _, known := f.codes[label]; label == "" || f.masked && !known {
			return 0, false
		}
		return f.code(label), true
	})
}

func (f *labelField) addBlock(*table.Block) { f.into.addAll(f.block) }

func (f *labelField) size() int { return f.into.size() + f.bytes }

// numberCode returns the code of the label that spells n.
func (f *labelField) numberCode(n int64) int32 {
	if n < int64(len(f.small)) && f.small[n] != 0 {
		return f.small[n] - 1
	}
	var digits [20]byte
	code, ok := f.codes[string(strconv.AppendInt(digits[:0], n, 10))]
	if !ok {
		code = f.code(strconv.FormatInt(n, 10))
	}
	if n < int64(len(f.small)) {
		f.small[n] = code + 1
	}
	return code
}
