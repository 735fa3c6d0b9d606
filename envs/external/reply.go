package external

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/child"
)

// reply is the answer to one request. Its memory is reused.
type reply struct {
	index, vector, allowed        column
	reward, terminated, truncated column

	pixels []byte // in place of vector: the bridge attaches a Box of bytes as it is

	packed bool // the program has asked for packed lists
	packer child.Packer
	room   int // no column of a sound reply is longer than this, or than the slots
}

// column is a list of numbers, or of rows of numbers.
type column struct {
	values []float64 // all of them, row after row
	rows   []int     // the length of each row; empty if the list is flat
	seen   bool
	kind   string // the type that it was packed as, if it was
}

// nullRow is the length of a row that is null.
const nullRow = -1

func (c *column) isSet(i int) bool { return len(c.values) > 0 && c.values[i] == 1 }

func (c *column) isEmpty() bool { return len(c.values)+len(c.rows) == 0 }

// check returns an error unless r answers so many resets and steps.
func (r *reply) check(spec env.Spec, resets, steps int) error {
	all, count := resets+steps, spec.Observation.Count
	switch {
	case count == 0 && !r.index.isEmpty():
		return errors.New("it has an index, but the hello's observation has no count")
	case spec.Observation.Dim() == 0 && !r.vector.isEmpty():
		return errors.New("it has a vector, but the hello's observation has no bounds")
	case spec.Action.Count == 0 && len(r.allowed.values) > 0:
		return errors.New("it has allowed, but the actions are vectors")
	}
	for _, c := range [...]struct {
		key, per string
		*column
		want     int
		optional bool
	}{
		{"index", "reset and step", &r.index, all, count == 0},
		{"reward", "step", &r.reward, steps, false},
		{"terminated", "step", &r.terminated, steps, true},
		{"truncated", "step", &r.truncated, steps, true},
	} {
		if len(c.rows) > 0 {
			return fmt.Errorf("%s holds a list or null; it must have one value for each %s", c.key, c.per)
		}
		if got := len(c.values); got != c.want && (got > 0 || !c.optional) {
			return fmt.Errorf("%s has %d entries; it must have %d, one for each %s", c.key, got, c.want, c.per)
		}
	}
	if dim := spec.Observation.Dim(); len(r.pixels) > 0 {
		if len(r.pixels) != all*dim {
			return fmt.Errorf("it has %d bytes attached; it must have %d for each of %d resets and steps", len(r.pixels), dim, all)
		}
	} else if len(r.vector.rows) > 0 || len(r.vector.values) != all*dim {
		if !r.vector.hasRows(all, dim, false) {
			return fmt.Errorf("vector must have %d lists of %d numbers, one for each reset and step", all, dim)
		}
	}
	if !r.allowed.isEmpty() && !r.allowed.hasRows(all, spec.Action.Count, true) {
		return fmt.Errorf("allowed must have %d lists of %d flags, one for each reset and step", all, spec.Action.Count)
	}
	return r.checkValues(spec.Observation, resets)
}

// checkValues finds the first entry with a bad number, in lists of the right lengths.
func (r *reply) checkValues(space env.Space, resets int) error {
	for i, x := range r.index.values {
		if x != math.Trunc(x) || x < 0 || x >= float64(space.Count) {
			return entryError{fmt.Errorf("index is %v; it must be a whole number from 0 to %d", x, space.Count-1), i}
		}
	}
	notFinite := func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }
	if r.vector.kind != "uint8" { // a picture has many numbers, and no bad one
		if i := slices.IndexFunc(r.vector.values, notFinite); i >= 0 {
			return entryError{fmt.Errorf("component %d of vector is %v; it must be finite", i%space.Dim(), r.vector.values[i]), i / space.Dim()}
		}
	}
	if i := slices.IndexFunc(r.reward.values, notFinite); i >= 0 {
		return entryError{fmt.Errorf("reward is %v; it must be finite", r.reward.values[i]), resets + i}
	}
	return nil
}

// appendVector appends an entry's vector, from a reply that has been checked.
func (r *reply) appendVector(to []float64, entry, dim int) []float64 {
	if len(r.pixels) == 0 {
		return append(to, r.vector.values[entry*dim:][:dim]...)
	}
	return child.AppendBytes(to, r.pixels[entry*dim:][:dim])
}

// hasRows reports whether c is n rows of the width, and nothing else.
func (c *column) hasRows(n, width int, nullable bool) bool {
	total := 0
	for _, length := range c.rows {
		if length == width {
			total += width
		} else if length != nullRow || !nullable {
			return false
		}
	}
	return len(c.rows) == n && total == len(c.values)
}
