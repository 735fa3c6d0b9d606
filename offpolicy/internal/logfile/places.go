package logfile

import (
	"slices"
	"strconv"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
)

// placeField reads the episode and the step. Without episodes, each row is one,
// unless there are end marks: then all rows share an id until the marks split them.
type placeField struct {
	episode, step int // columns
	order         orderer
	stepped       bool // a step past 1 was seen, though there are no episodes

	ids, steps []int64
	memo       table.Memo[int64]
}

func (f *placeField) alone() bool { return f.episode < 0 && f.order.marks == nil }

func (f *placeField) readRow(t *table.Reader) error {
	n := f.order.lineOffsets.Len()
	if f.alone() {
		f.stepped = f.stepped || f.step >= 0 && !slices.Contains([]string{"", "0", "1"}, t.Text(f.step))
		f.order.add(n, t.Row(), int64(n), 0)
		return nil
	}
	var id, step int64
	var err error
	if f.episode >= 0 {
		if id, err = f.order.ids.read(t, f.episode); err != nil {
			return err
		}
	}
	if f.step >= 0 {
		if step, err = t.Int(f.step); err != nil {
			return err
		}
		if step < 0 || step > env.MaxHorizon {
			return t.Errorf("step is %d; it must count an episode's steps from 0 or 1, up to %d", step, env.MaxHorizon)
		}
	}
	f.order.add(n, t.Row(), id, int32(step))
	return nil
}

func (f *placeField) convert(b *table.Block) bool {
	f.ids, f.steps = resize(f.ids, b.Len()), resize(f.steps, b.Len())
	if f.step >= 0 && (!b.Digits(f.step, f.steps) || slices.Max(f.steps) > env.MaxHorizon) {
		return false
	}
	return f.episode < 0 || b.Digits(f.episode, f.ids) ||
		table.Codes(b, f.episode, f.ids, &f.memo, func(label string) (int64, bool) { return f.order.ids.of(label), label != "" })
}

func (f *placeField) addBlock(b *table.Block) {
	n, line := f.order.lineOffsets.Len(), b.Row()
	alone := f.alone()
	for i, id := range f.ids {
		step := int32(f.steps[i])
		if alone {
			f.stepped, id, step = f.stepped || step > 1, int64(n+i), 0
		}
		f.order.add(n+i, line+i, id, step)
	}
}

func (f *placeField) size() int {
	o := &f.order
	episodes := o.seen.Len()
	if o.marks != nil {
		episodes = o.episodes.Len() // at most
	}
	return o.rows.runOffsets.size() + o.seen.size() + o.episodes.size() + o.steps.size() + o.lineOffsets.size() + o.ids.others.bytes +
		episodeBytes*episodes + runBytes*o.episodes.Len() + idBytes*len(o.numbers)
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
	return -1 - int64(e.others.code(label))
}

func (e *episodeIDs) label(id int64) string {
	if id < 0 {
		return e.others.names[-1-id]
	}
	return strconv.FormatInt(id, 10)
}
