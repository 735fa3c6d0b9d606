package logfile

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// evidence is what a log's unread columns say of its episodes. It gives no column a role.
// It warns if the episodes seem to be other than those that were read, and names the flag
// that settles it. A role that is mapped to "" is settled.
type evidence struct {
	*sampler
	ends    []*watcher
	counter *watcher // may be nil

	at      layout
	settled func(role string) bool
}

// mostWatched bounds the columns of end marks that are kept whole.
const mostWatched = 4

func newEvidence(t *table.Reader, at layout, config Config) (*evidence, []field) {
	e := &evidence{sampler: newSampler(t, at.used()), at: at, settled: func(role string) bool {
		name, mapped := config.Columns[role]
		return mapped && name == ""
	}}
	fields := []field{e.sampler}
	for _, c := range e.columns {
		switch {
		case table.NamesAnEnd(c.name) && len(e.ends) < mostWatched && !e.settled("done"):
			e.ends = append(e.ends, watch(c, markCode))
			fields = append(fields, e.ends[len(e.ends)-1])
		case c.named(stepName) && e.counter == nil && at.grouped() && at.step < 0 && !e.settled("step"):
			e.counter = watch(c, countCode)
			fields = append(fields, e.counter)
		}
	}
	return e, fields
}

// weigh adds a warning for the strongest sign, since several usually have one cause.
func (e *evidence) weigh(places *placeField) {
	e.ends = slices.DeleteFunc(e.ends, func(w *watcher) bool { return w.values == nil })
	o, doubt := &places.order, ""
	switch {
	case e.at.grouped():
		if doubt = e.endWithin(o); e.at.step < 0 && !e.settled("step") {
			doubt = cmp.Or(doubt, e.disorder(o), returningID(o))
		}
	case !e.settled("episode"):
		if doubt = e.ungrouped(o.rows.Rewards.Len(), places.stepped); doubt != "" {
			doubt = "each row counts as an episode, though " + doubt + `; if rows stand alone, say so with --columns 'episode=""'`
		}
	}
	if doubt != "" {
		o.rows.Caveats.Addf(warning.Input, "%s", doubt)
	}
}

// endNames returns the unread end marks for a message, and the flag that reads them.
func (e *evidence) endNames() (quoted, flag string) {
	var names []string
	all := slices.Clone(e.at.doneNames)
	for _, w := range e.ends {
		names, all = append(names, strconv.Quote(w.name)), append(all, w.name)
	}
	return strings.Join(names, " and "), table.Mapping("done", strings.Join(all, "/"))
}

// endAt returns the first unread column that marks a row as an end, or nil.
func (e *evidence) endAt(row int) *watcher {
	for _, w := range e.ends {
		if w.values.At(row) != 0 {
			return w
		}
	}
	return nil
}

// ungrouped returns the strongest sign that rows belong together in a log that was read without episodes.
func (e *evidence) ungrouped(rows int, stepped bool) string {
	const byID = "; if rows with one value are an episode, add "
	for _, c := range e.columns {
		if c.named(episodeName) && !table.NamesAnEnd(c.name) && !c.named(sequelName) && (repeats(c.sample) || len(c.sample) < rows) {
			return fmt.Sprintf("the log has a column %.40q%s%s", c.name, byID, table.Mapping("episode", c.name)) + e.orEnds(rows)
		}
	}
	if e.hasUnmarked(rows) {
		names, flag := e.endNames()
		return fmt.Sprintf("the log has end marks in %s; to end episodes at them, add %s", names, flag)
	}
	for _, isID := range []func(*unreadColumn) bool{
		func(c *unreadColumn) bool { return c.named(subjectName) && repeats(c.sample) },
		func(c *unreadColumn) bool { return strings.HasSuffix(c.word, "id") && inRuns(c.sample) },
		e.hasCounter,
		func(c *unreadColumn) bool { return !c.named(timeName) && inRuns(c.sample) },
	} {
		if i := slices.IndexFunc(e.columns, isID); i >= 0 {
			name := e.columns[i].name
			return fmt.Sprintf("rows share values of %.40q as if it were an id%s%s", name, byID, table.Mapping("episode", name))
		}
	}
	const remedy = "; if rows belong together, map the role episode to their id, or done to their end marks, as in --columns episode=NAME"
	if stepped {
		return "the log has steps but no episodes" + remedy
	}
	for _, c := range e.columns {
		switch {
		case len(e.ends) > 0: // every row is marked as an end
		case c.named(sequelName), c.named(stepName) && !rises(c.sample):
			return fmt.Sprintf("the log has a column %.40q", c.name) + remedy
		case restarts(c.sample, 2), c.word == table.IndexName && restarts(c.sample, 1):
			return fmt.Sprintf("%.40q counts up and starts again, as a step does", c.name) + remedy
		case periodic(c.sample):
			return fmt.Sprintf("%.40q is true at even intervals, as an end mark is; to end episodes there, add %s", c.name, table.Mapping("done", c.name))
		}
	}
	return ""
}

func (e *evidence) hasUnmarked(rows int) bool {
	for row := 0; row < rows && len(e.ends) > 0; row++ {
		if e.endAt(row) == nil {
			return true
		}
	}
	return false
}

func (e *evidence) orEnds(rows int) string {
	if !e.hasUnmarked(rows) {
		return ""
	}
	_, flag := e.endNames()
	return ", or else " + flag
}

// hasCounter reports whether another column counts the rows of each value of this one, however they are interleaved.
func (e *evidence) hasCounter(id *unreadColumn) bool {
	return repeats(id.sample) && idLike(id.sample) && slices.ContainsFunc(e.columns, func(c *unreadColumn) bool { return countsWithin(c.sample, id.sample) })
}

// endWithin describes an unread end mark that is not on an episode's last row.
func (e *evidence) endWithin(o *orderer) string {
	for episode := 0; episode < o.rows.Episodes() && len(e.ends) > 0; episode++ {
		before := -1
		for row := range o.rows.steps(episode) {
			if before >= 0 {
				if w := e.endAt(before); w != nil {
					_, flag := e.endNames()
					return fmt.Sprintf(`%.40q marks an end in row %d, but its episode goes on, as when runs are joined; to end episodes at the marks, use %s; to ignore them, 'done=""'`,
						w.name, o.line(before), flag)
				}
			}
			before = row
		}
	}
	return ""
}

// disorder describes an unread column by which an episode's rows are out of order, or come from several.
func (e *evidence) disorder(o *orderer) string {
	const doubt = `an episode's rows are taken in the file's order, but %.40q goes back in row %d; %s; if the order is right, say so with 'step=""'`
	if len(e.columns) == 0 {
		return ""
	}
	var sampled [][]int // the rows in the sample, of each episode that has several
	for episode := range o.rows.Episodes() {
		var rows []int
		before := -1
		for row := range o.rows.steps(episode) {
			if w := e.counter; w != nil && w.values != nil {
				if before >= 0 && w.values.At(row) < w.values.At(before) {
					return fmt.Sprintf(doubt, w.name, o.line(row), "if it is the step, add "+table.Mapping("step", w.name))
				}
			} else if row >= e.rows {
				break
			}
			if before = row; row < e.rows {
				rows = append(rows, row)
			}
		}
		if len(rows) > 1 {
			sampled = append(sampled, rows)
		}
	}
	for _, c := range e.columns {
		if c.sample == nil || c.named(countdown) || table.NamesAnEnd(c.name) {
			continue
		}
		if c.named(sourceName) || c.named(subjectName) {
			if row := firstChange(c.sample, sampled); row >= 0 {
				return fmt.Sprintf(`%.40q changes within an episode in row %d, as if rows of several were mixed; map the role episode to an id that tells them apart; if they are one, say so with --columns 'step=""'`,
					c.name, o.line(row))
			}
		}
		switch row := firstDescent(c.sample, sampled); {
		case row < 0:
		case numbersSteps(c.sample, sampled):
			return fmt.Sprintf(doubt, c.name, o.line(row), "if it is the step, add "+table.Mapping("step", c.name))
		case c.named(stepName), c.named(clockName):
			return fmt.Sprintf(doubt, c.name, o.line(row), "sort the rows by it")
		}
	}
	return ""
}

// returningID describes ids that start again. The rows of episodes that ran side by side
// alternate, but those of joined runs come in long stretches, most of whose ids were seen before.
func returningID(o *orderer) string {
	runs, ids := o.episodes.Len(), o.seen.Len()
	if o.marks != nil || 2*runs < 3*ids || o.rows.Rewards.Len() < 2*runs {
		return ""
	}
	for run := 1; run < runs; run++ {
		if o.episode(run) == 0 {
			start, _ := o.rows.Span(int32(run))
			return fmt.Sprintf(`episode %.40q comes back in row %d, as when runs are joined, and counts as one episode; give each its own id, or map the role done; if it is one, say so with --columns 'step=""'`,
				o.ids.label(o.id(0)), o.line(start))
		}
	}
	return ""
}
