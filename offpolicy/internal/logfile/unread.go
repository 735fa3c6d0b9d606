package logfile

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/table"
)

// Only the top of a log is sampled, so that the cost does not grow with its length or width.
const (
	sampledRows    = 4096
	sampledColumns = 64
	sampledText    = 128 // bytes of a cell; no id is longer
)

// What a column's name suggests. They match names in lower case, without separators.
var (
	episodeName = regexp.MustCompile(`episode|traj|rollout|^(eps?|run|session|trial)(id|idx|index|no|num)?$`)
	subjectName = regexp.MustCompile(`^(mdp|patient|subject|(icu)?stay|hadm|admission|encounter|case|game|match|dialog(ue)?|conversation|sequence|seq)(id|idx|index|no|num|number|key)?$`)
	stepName    = regexp.MustCompile(`^(t|timesteps?|steps|step(id|idx|index|no|num|number|count)|sequencenumber)$`)
	timeName    = regexp.MustCompile(`^(ts|time|timestamp|datetime|date|day|week|month|year|hour|period)$`)
	clockName   = regexp.MustCompile(`^(ts|time|timestamp|datetime|date)$`) // unlike an hour or a day, these never start again
	sequelName  = regexp.MustCompile(`^next(state|obs|observation)s?0?$|^(isfirst|(episode|ep)starts?|(not|non)(done|terminal)s?)$`)
	sourceName  = regexp.MustCompile(`^(seed|run|env|worker|eps?|episode|traj(ectory)?|rollout|session)(id|idx|index|no|num)?$`)
	countdown   = regexp.MustCompile(`left|remain|togo|next`)
	separators  = strings.NewReplacer("_", "", "-", "", " ", "")
)

// unreadColumn is a column that has no role. What it holds is evidence of a role that it should have.
type unreadColumn struct {
	column     int
	name, word string   // word is the name as the patterns take it
	sample     []string // its first labels; nil once a cell could not be read
}

// sampler keeps the first rows of the unread columns. They are never in a block.
type sampler struct {
	columns    []*unreadColumn
	rows, most int
}

func newSampler(t *table.Reader, used []int) *sampler {
	s := &sampler{most: sampledRows}
	for column, name := range t.Columns() {
		if column == 0 {
			name = cmp.Or(name, table.IndexName)
		}
		if name != "" && name != table.ListRow && !slices.Contains(used, column) {
			s.columns = append(s.columns, &unreadColumn{column, name, separators.Replace(strings.ToLower(name)), []string{}})
		}
	}
	plain := func(c *unreadColumn) int { // in a wide log, the columns with telling names come first
		if table.NamesAnEnd(c.name) || strings.HasSuffix(c.word, "id") ||
			slices.ContainsFunc([]*regexp.Regexp{episodeName, subjectName, stepName, timeName, sequelName, sourceName}, c.named) {
			return 0
		}
		return 1
	}
	ranks := map[*unreadColumn]int{}
	for _, c := range s.columns {
		ranks[c] = plain(c)
	}
	slices.SortStableFunc(s.columns, func(a, b *unreadColumn) int { return cmp.Compare(ranks[a], ranks[b]) })
	s.columns = s.columns[:min(len(s.columns), sampledColumns)]
	return s
}

func (c *unreadColumn) named(pattern *regexp.Regexp) bool { return pattern.MatchString(c.word) }

func (s *sampler) full() bool { return s.rows == s.most || len(s.columns) == 0 }

func (s *sampler) readRow(t *table.Reader) error {
	if s.full() {
		return nil
	}
	s.rows++
	for _, c := range s.columns {
		if c.sample == nil {
			continue
		}
		if label, ok := t.Glance(c.column); ok && len(label) <= sampledText {
			c.sample = append(c.sample, label)
		} else {
			c.sample = nil
		}
	}
	return nil
}

func (s *sampler) convert(*table.Block) bool { return s.full() }
func (s *sampler) addBlock(*table.Block)     {}
func (s *sampler) size() int                 { return 0 }

// watcher keeps all of an unread column whose name is that of an end or a step, since
// one row anywhere can show that episodes are joined or out of order. It refuses nothing:
// a cell that does not fit the name ends the watch.
type watcher struct {
	*unreadColumn
	parse  func(label string) (int32, bool)
	values *Column[int32] // nil once the watch has ended

	block []int32
	memo  table.Memo[int32]
}

func watch(c *unreadColumn, parse func(string) (int32, bool)) *watcher {
	return &watcher{unreadColumn: c, parse: parse, values: new(Column[int32])}
}

// markCode is truthCode for a column in which only the ends may be filled in.
func markCode(label string) (int32, bool) { return truthCode(cmp.Or(label, "0")) }

func countCode(label string) (int32, bool) {
	n, err := strconv.ParseInt(label, 10, 32)
	return int32(n), err == nil
}

func (w *watcher) readRow(t *table.Reader) error {
	if w.values == nil {
		return nil
	}
	if w.sample != nil {
		if label, ok := t.Glance(w.column); ok {
			if value, ok := w.parse(label); ok {
				w.values.Add(value)
				return nil
			}
		}
	}
	w.values = nil
	return nil
}

func (w *watcher) convert(b *table.Block) bool {
	w.block = resize(w.block, b.Len())
	return w.values == nil || table.Codes(b, w.column, w.block, &w.memo, w.parse)
}

func (w *watcher) addBlock(*table.Block) {
	if w.values != nil {
		w.values.addAll(w.block)
	}
}

func (w *watcher) size() int {
	if w.values == nil {
		return 0
	}
	return w.values.size()
}
