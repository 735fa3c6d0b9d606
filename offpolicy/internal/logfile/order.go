package logfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/env"
)

// orderer gathers rows into runs, and runs into episodes. A sorted log has one
// run for each episode, so its order costs little time or memory.
type orderer struct {
	rows     *Rows
	hasSteps bool
	ids      episodeIDs
	marks    *Column[int32] // 1 on each episode's last row; nil without the role done

	// Columns of offsets are constant in the usual log, and so take no memory.
	seen    Column[int64]   // each episode's id less its number, which counts first appearances
	numbers map[int64]int32 // the number of each id; nil while ids only rise

	episodes    Column[int32] // each run's number less that of its episode
	steps       Column[int32] // of each run's first row
	lineOffsets Column[int32] // each row's line in the file, less its index
	lastID      int64
	lastStep    int32
}

// add places the row with index n.
func (o *orderer) add(n, line int, id int64, step int32) {
	o.lineOffsets.Add(int32(line - n))
	if n == 0 || id != o.lastID || o.hasSteps && step != o.lastStep+1 || o.marked(n-1) {
		o.rows.StartRun(n)
		o.episodes.Add(int32(o.episodes.Len()) - o.number(id))
		o.steps.Add(step)
	}
	o.lastID, o.lastStep = id, step
}

func (o *orderer) id(number int32) int64 { return o.seen.At(int(number)) + int64(number) }

func (o *orderer) episode(run int) int32 { return int32(run) - o.episodes.At(run) }

func (o *orderer) number(id int64) int32 {
	n := o.seen.Len()
	if o.numbers == nil && n > 0 && id == o.lastID {
		return int32(n - 1)
	}
	if o.numbers == nil && n > 0 && id < o.lastID {
		o.numbers = make(map[int64]int32, n)
		for i := range int32(n) {
			o.numbers[o.id(i)] = i
		}
	}
	if o.numbers != nil {
		if number, ok := o.numbers[id]; ok {
			return number
		}
		o.numbers[id] = int32(n)
	}
	o.seen.Add(id - int64(n))
	return int32(n)
}

// compare puts numbers in order, and then other labels.
func (o *orderer) compare(a, b int32) int {
	x, y := o.id(a), o.id(b)
	if x < 0 && y < 0 {
		return strings.Compare(o.ids.label(x), o.ids.label(y))
	}
	return cmp.Compare(uint64(x), uint64(y))
}

// finish sets the order of the rows, and returns the length of the longest episode.
func (o *orderer) finish(name string) (longest int, err error) {
	o.rows.StartRun(o.lineOffsets.Len())
	if o.marks != nil {
		return o.splitAtMarks(name)
	}
	if longest, ok := o.inOrder(); ok {
		return longest, nil
	}
	o.numbers = nil
	sorted := Sequence(o.seen.Len())
	slices.SortFunc(sorted, o.compare)
	first := o.group(sorted)

	var runs []placedRun
	for e, number := range sorted {
		own := o.rows.runs[o.rows.firstRuns[e]:o.rows.firstRuns[e+1]]
		runs = o.place(runs[:0], own)
		slices.SortStableFunc(runs, func(a, b placedRun) int { return cmp.Compare(a.step, b.step) })
		length := 0
		for i, run := range runs {
			if o.hasSteps && run.step != first+length {
				return 0, o.misplaced(name, o.ids.label(o.id(number)), runs[:i+1], first+length)
			}
			own[i], length = run.number, length+run.length
		}
		if longest = max(longest, length); longest > env.MaxHorizon {
			return 0, fmt.Errorf("%s: episode %q has more than %d steps; check the episode column", name, o.ids.label(o.id(number)), env.MaxHorizon)
		}
	}
	return longest, nil
}

// inOrder reports whether the runs are whole, valid episodes with rising numeric
// ids, which need no list of runs. It also returns the length of the longest.
func (o *orderer) inOrder() (longest int, ok bool) {
	first := o.steps.At(0)
	if o.numbers != nil || o.seen.Len() < o.steps.Len() || o.id(0) < 0 || first > 1 {
		return 0, false
	}
	for run := range o.steps.Len() {
		start, end := o.rows.Span(int32(run))
		if longest = max(longest, end-start); o.steps.At(run) != first {
			return 0, false
		}
	}
	return longest, longest <= env.MaxHorizon
}

// group lists the runs of each of the sorted episodes, by a counting sort. It
// returns the step, 0 or 1, at which episodes start.
func (o *orderer) group(sorted []int32) int {
	next, least := make([]int32, len(sorted)), int32(math.MaxInt32)
	for run := range o.episodes.Len() {
		next[o.episode(run)]++
		least = min(least, o.steps.At(run))
	}
	firsts := make([]int32, len(sorted)+1)
	for e, number := range sorted {
		firsts[e+1], next[number] = firsts[e]+next[number], firsts[e]
	}
	o.rows.firstRuns, o.rows.runs = firsts, make([]int32, o.episodes.Len())
	for run := range o.rows.runs {
		number := o.episode(run)
		o.rows.runs[next[number]] = int32(run)
		next[number]++
	}
	return int(min(least, 1))
}

type placedRun struct {
	number              int32
	step, start, length int
}

func (o *orderer) place(into []placedRun, runs []int32) []placedRun {
	for _, run := range runs {
		start, end := o.rows.Span(run)
		into = append(into, placedRun{run, int(o.steps.At(int(run))), start, end - start})
	}
	return into
}

// line returns the number that messages give a row.
func (o *orderer) line(row int) int { return row + int(o.lineOffsets.At(row)) }

// misplaced explains why the last of the runs does not begin at the wanted step.
func (o *orderer) misplaced(name, episode string, runs []placedRun, want int) error {
	run := runs[len(runs)-1]
	if run.step > want {
		return fmt.Errorf("%s row %d: episode %q has step %d but no step %d; add the missing step or remove the episode",
			name, o.line(run.start), episode, run.step, want)
	}
	before := runs[len(runs)-2]
	a, b := o.line(run.start), o.line(before.start+run.step-before.step)
	return fmt.Errorf("%s row %d: episode %q has step %d twice, here and in row %d; remove one, or give each episode its own id, or map the role done to their end marks",
		name, max(a, b), episode, run.step, min(a, b))
}
