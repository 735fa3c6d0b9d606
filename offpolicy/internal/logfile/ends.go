package logfile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// doneField reads the marks on episodes' last rows. A row is marked if any of the columns is true.
type doneField struct {
	columns []int
	marks   Column[int32]

	block, part []int32
	memos       []table.Memo[int32]
}

func (f *doneField) readRow(t *table.Reader) error {
	mark := int32(0)
	for _, column := range f.columns {
		done, err := t.Bool(column)
		if err != nil {
			return err
		}
		if done {
			mark = 1
		}
	}
	f.marks.Add(mark)
	return nil
}

func (f *doneField) convert(b *table.Block) bool {
	f.block, f.part = resize(f.block, b.Len()), resize(f.part, b.Len())
	clear(f.block)
	for j, column := range f.columns {
		if !table.Codes(b, column, f.part, &f.memos[j], truthCode) {
			return false
		}
		for i, mark := range f.part {
			f.block[i] |= mark
		}
	}
	return true
}

func truthCode(label string) (int32, bool) {
	value, ok := table.Truth(label)
	if value {
		return 1, ok
	}
	return 0, ok
}

func (f *doneField) addBlock(*table.Block) { f.marks.addAll(f.block) }

func (f *doneField) size() int { return f.marks.size() }

// marked reports whether a row ends an episode by the role done.
func (o *orderer) marked(row int) bool { return o.marks != nil && o.marks.At(row) != 0 }

// splitAtMarks is finish for a log with end marks. The rows of one id may then be several
// episodes, and rows that no mark ends are left out.
func (o *orderer) splitAtMarks(name string) (longest int, err error) {
	o.numbers = nil
	sorted := Sequence(o.seen.Len())
	slices.SortFunc(sorted, o.compare)
	first, rows := o.group(sorted), o.rows
	kept, firsts := rows.runs[:0], []int32{0} // kept never overtakes the runs that are still to be read
	var runs, byStep []placedRun
	unfinished, line := 0, 0
	for e := range sorted {
		runs = o.place(runs[:0], rows.runs[rows.firstRuns[e]:rows.firstRuns[e+1]])
		byStep = append(byStep[:0], runs...)
		slices.SortStableFunc(byStep, func(a, b placedRun) int { return cmp.Compare(a.step, b.step) })
		if o.hasSteps && consecutive(byStep, first) { // otherwise only the file's order tells the episodes apart
			copy(runs, byStep)
		}
		from, length := 0, 0
		for i, run := range runs {
			if want := first + length; o.hasSteps && run.step != want && (i == 0 || run.step != runs[i-1].step+runs[i-1].length) {
				return 0, fmt.Errorf("%s row %d: step is %d, but the end marks make it step %d; put the rows in order, or give each episode its own id",
					name, o.line(run.start), run.step, want)
			}
			length += run.length
			switch {
			case o.marked(run.start + run.length - 1):
				for _, part := range runs[from : i+1] {
					kept = append(kept, part.number)
				}
				if firsts, longest = append(firsts, int32(len(kept))), max(longest, length); length > env.MaxHorizon {
					return 0, fmt.Errorf("%s row %d: the episode has more than %d steps; check the role done", name, o.line(runs[from].start), env.MaxHorizon)
				}
			case i+1 == len(runs) || o.hasSteps && runs[i+1].step == first:
				unfinished, line, rows.LeftOut = unfinished+1, cmp.Or(line, o.line(runs[from].start)), rows.LeftOut+length
			default:
				continue
			}
			from, length = i+1, 0
		}
	}
	if rows.runs, rows.firstRuns = kept, firsts; len(kept) == 0 {
		return 0, fmt.Errorf("%s has no finished episode, as done is false in every row; name each column that marks an end, as in done=terminals/timeouts", name)
	}
	if unfinished > 0 {
		rows.Caveats.Addf(warning.Incomplete, "left out %s with no end mark (%s, from row %d); if a time limit cut them off, name its column too, as in --columns done=NAME/NAME",
			spelling.Counted(unfinished, "unfinished episode"), spelling.Counted(rows.LeftOut, "step"), line)
	}
	return longest, nil
}

// consecutive reports whether the runs count on from the first step with no gap or repeat.
func consecutive(runs []placedRun, step int) bool {
	for _, run := range runs {
		if run.step != step {
			return false
		}
		step += run.length
	}
	return true
}
