package offpolicy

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
	bytes int            // that they take
	small [1 << 10]int32 // the codes of small numbers, from 1, which spares a hash
}

// read returns the code of a cell's label.
func (l *labels) read(r *table.Reader, column int) (int32, error) {
	if n, ok := r.Digits(column); ok {
		return l.numberCode(n), nil
	}
	label, err := r.Label(column)
	if err != nil {
		return 0, err
	}
	return l.code(label), nil
}

func (l *labels) has(label string) bool {
	_, ok := l.codes[label]
	return ok
}

func (l *labels) code(label string) int32 {
	if n, ok := table.PlainNumber(label); ok && n < int64(len(l.small)) {
		return l.numberCode(n)
	}
	return l.lookUp(label)
}

// numberCode returns the code of the label that spells n.
func (l *labels) numberCode(n int64) int32 {
	if n < int64(len(l.small)) && l.small[n] != 0 {
		return l.small[n] - 1
	}
	return l.lookUpNumber(n)
}

func (l *labels) lookUpNumber(n int64) int32 {
	var digits [20]byte
	code, ok := l.codes[string(strconv.AppendInt(digits[:0], n, 10))]
	if !ok {
		code = l.lookUp(strconv.FormatInt(n, 10))
	}
	if n < int64(len(l.small)) {
		l.small[n] = code + 1
	}
	return code
}

func (l *labels) lookUp(label string) int32 {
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

// episodeIDs turns ids into numbers: a plain number is itself, and any other
// label is negative. So the usual ids take no memory.
type episodeIDs struct{ others labels }

func (e *episodeIDs) read(r *table.Reader, column int) (int64, error) {
	if n, ok := r.Digits(column); ok {
		return n, nil
	}
	if n, ok := table.PlainNumber(r.Text(column)); ok { // Label would remember every id
		return n, nil
	}
	label, err := r.Label(column)
	if err != nil {
		return 0, err
	}
	return e.of(label), nil
}

func (e *episodeIDs) of(label string) int64 {
	if n, ok := table.PlainNumber(label); ok {
		return n
	}
	return -1 - int64(e.others.lookUp(label))
}

func (e *episodeIDs) label(id int64) string {
	if id < 0 {
		return e.others.names[-1-id]
	}
	return strconv.FormatInt(id, 10)
}
