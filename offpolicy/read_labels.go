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
	small [1 << 10]int32 // the codes of small numbers, from 1, which spares a hash
}

func (l *labels) code(label string) int32 {
	if n, ok := plainNumber(label); ok && n < int64(len(l.small)) {
		if l.small[n] == 0 {
			l.small[n] = l.lookUp(label) + 1
		}
		return l.small[n] - 1
	}
	return l.lookUp(label)
}

func (l *labels) lookUp(label string) int32 {
	code, ok := l.codes[label]
	if !ok {
		if l.codes == nil {
			l.codes = map[string]int32{}
		}
		code = int32(len(l.names))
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

// plainNumber reads digits without a leading zero.
func plainNumber(text string) (n int64, ok bool) {
	if len(text) == 0 || len(text) > 18 || len(text) > 1 && text[0] == '0' {
		return 0, false
	}
	for i := range len(text) {
		digit := text[i] - '0'
		if digit > 9 {
			return 0, false
		}
		n = 10*n + int64(digit)
	}
	return n, true
}

// episodeIDs turns ids into numbers: a plain number is itself, and any other
// label is negative. So the usual ids take no memory.
type episodeIDs struct{ others labels }

func (e *episodeIDs) read(r *table.Reader, column int) (int64, error) {
	if n, ok := plainNumber(r.Text(column)); ok { // Label would remember every id
		return n, nil
	}
	label, err := r.Label(column)
	if err != nil {
		return 0, err
	}
	if n, ok := plainNumber(label); ok {
		return n, nil
	}
	return -1 - int64(e.others.lookUp(label)), nil
}

func (e *episodeIDs) label(id int64) string {
	if id < 0 {
		return e.others.names[-1-id]
	}
	return strconv.FormatInt(id, 10)
}
