package logfile

import (
	"slices"
	"strings"

	"github.com/riskgym/riskgym/internal/table"
)

// maskField reads the allowed actions, as labels joined by "/". It follows the field of
// the actions, since each row's mask must allow its action.
type maskField struct {
	column  int
	rows    *Rows
	actions *labelField

	places map[string]int32 // in rows.Allowed
	bytes  int
	block  []int32
	memo   table.Memo[int32]
}

func (f *maskField) readRow(t *table.Reader) error {
	if t.Empty(f.column) {
		f.rows.Masks.Add(0)
		return nil
	}
	text, err := t.Label(f.column)
	if err != nil {
		return err
	}
	mask, ok := f.place(text, true)
	if !ok {
		return t.Errorf(`allowed is %q; it must be the labels of the allowed actions joined by "/", or empty for all`, text)
	}
	if !f.allows(mask, f.actions.last) {
		return t.Errorf(`action is %q, but allowed is %q; it must list the action, with "/" between labels`, t.Text(f.actions.column), text)
	}
	f.rows.Masks.Add(mask)
	return nil
}

func (f *maskField) convert(b *table.Block) bool {
	if f.block = resize(f.block, b.Len()); f.column < 0 {
		return true
	}
	if !table.Codes(b, f.column, f.block, &f.memo, func(text string) (int32, bool) { return f.place(text, false) }) {
		return false
	}
	// Pairs that were just seen are skipped, since searching a mask is a string of
	// mispredicted branches.
	var seen [256]uint64
	for i, mask := range f.block {
		pair := uint64(mask)<<32 | uint64(f.actions.block[i])
		if slot := &seen[pair*hashFactor>>56]; *slot != pair {
			if *slot = pair; mask != 0 && !f.allows(mask, f.actions.block[i]) {
				return false
			}
		}
	}
	return true
}

func (f *maskField) addBlock(*table.Block) { f.rows.Masks.addAll(f.block) }

func (f *maskField) size() int { return f.rows.Masks.size() + f.bytes }

// place returns the place of a mask in rows.Allowed. It reports false if a label is
// empty, or is new when that is not allowed.
func (f *maskField) place(text string, mayBeNew bool) (int32, bool) {
	mask, ok := f.places[text]
	if ok || text == "" {
		return mask, true
	}
	var codes []int32
	for label := range strings.SplitSeq(text, "/") {
		label = strings.TrimSpace(label)
		if _, known := f.actions.codes[label]; label == "" || !known && !mayBeNew {
			return 0, false
		}
		codes = append(codes, f.actions.code(label))
	}
	mask, f.bytes = int32(len(f.rows.Allowed)), f.bytes+maskBytes+len(text)+4*cap(codes)
	f.places[text], f.rows.Allowed = mask, append(f.rows.Allowed, codes)
	return mask, true
}

func (f *maskField) allows(mask, action int32) bool {
	return f.rows.HasActions && slices.Contains(f.rows.Allowed[mask], action)
}
