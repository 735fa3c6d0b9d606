package logfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/table"
)

// Answers are what a target does at each row, as columns of the log give it.
type Answers struct {
	Labels  []string          // of discrete actions, spelled as the log spells its own; nil on a box
	Certain bool              // the one column holds a place in Labels
	Columns []Column[float64] // otherwise each label's probability, or each component of an action
}

// answerField reads a target's discrete action, or its probability of each.
type answerField struct {
	*Answers
	columns []int
	names   string // of the columns, for messages
	reader  *reader

	chosen labelField // if Certain
	row    []float64
	blocks [][]float64
}

// addAnswers adds the fields of the targets that the config lists.
func (r *reader) addAnswers(config Config) error {
	r.rows.TargetActions, r.rows.TargetProbabilities = map[string]*Answers{}, map[string]*Answers{}
	if len(config.ActionColumns)+len(config.ProbabilityColumns) > 0 && r.at.action < 0 && r.at.actionVector == nil {
		return fmt.Errorf("%s has no column for the logged action, to compare with the target's; map the role to one, as in action=NAME", r.Name())
	}
	for _, name := range config.ActionColumns {
		if err := r.addActions(name); err != nil {
			return err
		}
	}
	taken := r.at.used()
	for _, prefix := range config.ProbabilityColumns {
		f := &answerField{Answers: new(Answers), reader: r}
		var names []string
		for column, name := range r.Columns() {
			if label, ok := strings.CutPrefix(name, prefix); ok && label != "" && !slices.Contains(taken, column) {
				f.columns, f.Labels, names = append(f.columns, column), append(f.Labels, strings.TrimSpace(label)), append(names, name)
			}
		}
		if r.at.action < 0 {
			return fmt.Errorf("%s has a box of actions, which have no probabilities; give the target's action, as in action:NAME", r.Name())
		} else if names == nil {
			_, err := r.Require(prefix + "LABEL")
			return fmt.Errorf("the target needs a column for each action, named %q and its label: %w", prefix, err)
		}
		n := len(names)
		f.names = fmt.Sprintf("the %d columns from %.40q to %.40q", n, names[0], names[n-1])
		f.Columns, f.row, f.blocks = make([]Column[float64], n), make([]float64, n), make([][]float64, n)
		r.rows.TargetProbabilities[prefix], r.fields, r.answers = f.Answers, append(r.fields, f), append(r.answers, f)
		r.at.answers = append(r.at.answers, f.columns...)
	}
	return nil
}

func (r *reader) addActions(name string) error {
	roles, answers := table.NewRoles(r.Reader, map[string]string{"action": name}), new(Answers)
	r.rows.TargetActions[name] = answers
	if r.at.action >= 0 {
		answers.Certain, answers.Columns = true, make([]Column[float64], 1)
		f := &answerField{Answers: answers, columns: []int{roles.Named(name)}, names: strconv.Quote(name), reader: r}
		f.chosen.column, f.chosen.into = f.columns[0], new(Column[int32])
		r.fields, r.answers, r.at.answers = append(r.fields, f), append(r.answers, f), append(r.at.answers, f.columns...)
		return roles.Fault()
	}
	single, vector := roles.Point("action")
	if vector == nil {
		vector = []int{single}
	}
	if roles.Fault() == nil && len(vector) != len(r.at.actionVector) {
		return fmt.Errorf("%s has actions of %d numbers, but the target's have %d; give them in %s_0, %[4]s_1 and so on", r.Name(), len(r.at.actionVector), len(vector), name)
	}
	answers.Columns, r.at.answers = make([]Column[float64], len(vector)), append(r.at.answers, vector...)
	for j, column := range vector {
		r.fields = append(r.fields, &numberField{column: column, into: &answers.Columns[j]})
	}
	return roles.Fault()
}

func (f *answerField) readRow(t *table.Reader) (err error) {
	if f.Certain {
		if err := f.chosen.readRow(t); err != nil {
			return err
		}
		f.Columns[0].Add(float64(f.chosen.last))
		return f.checkAllowed(f.chosen.names[f.chosen.last])
	}
	for j, column := range f.columns {
		if f.row[j], err = t.Float(column); err == nil && f.row[j] > 0 {
			err = f.checkAllowed(f.Labels[j])
		}
		if err != nil {
			return err
		}
	}
	if err := table.Normalize(f.row); err != nil {
		return t.Errorf("in %s, %w; they must be the target's probability of every action, and nothing else", f.names, err)
	}
	for j, p := range f.row {
		f.Columns[j].Add(p)
	}
	return nil
}

// checkAllowed refuses an action that the current row's mask forbids.
func (f *answerField) checkAllowed(label string) error {
	r := f.reader
	if r.at.allowed < 0 {
		return nil
	}
	allowed := r.rows.Allowed[r.rows.Masks.At(r.rows.Masks.Len()-1)]
	if allowed == nil || slices.ContainsFunc(allowed, func(code int32) bool { return plainAction(label) == plainAction(r.actions.names[code]) }) {
		return nil
	}
	return r.Errorf("by %s the target takes the action %.40q, which the row does not allow", f.names, label)
}

func (f *answerField) convert(b *table.Block) bool {
	if f.reader.at.allowed >= 0 {
		return false
	} else if f.Certain {
		return f.chosen.convert(b)
	}
	for j, column := range f.columns {
		if f.blocks[j] = resize(f.blocks[j], b.Len()); !b.Floats(column, f.blocks[j]) {
			return false
		}
	}
	for i := range b.Len() {
		for j := range f.row {
			f.row[j] = f.blocks[j][i]
		}
		if table.Normalize(f.row) != nil {
			return false
		}
		for j, p := range f.row {
			f.blocks[j][i] = p
		}
	}
	return true
}

func (f *answerField) addBlock(*table.Block) {
	for _, code := range f.chosen.block {
		f.Columns[0].Add(float64(code))
	}
	for j, block := range f.blocks {
		f.Columns[j].addAll(block)
	}
}

func (f *answerField) size() int {
	size := f.chosen.bytes
	for j := range f.Columns {
		size += f.Columns[j].size()
	}
	return size
}

// finish spells the labels as the log does.
func (f *answerField) finish() {
	if f.Certain {
		f.Labels = f.chosen.names
	}
	logged := map[string]string{}
	for _, label := range f.reader.actions.names {
		logged[plainAction(label)] = label
	}
	for j, label := range f.Labels {
		if _, exact := f.reader.actions.codes[label]; !exact && logged[plainAction(label)] != "" {
			f.Labels[j] = logged[plainAction(label)]
		}
	}
}

// plainAction gives one spelling to 1, 1.0 and True, on which formats and headers disagree.
func plainAction(label string) string {
	switch x, err := strconv.ParseFloat(label, 64); {
	case strings.EqualFold(label, "true"):
		return "1"
	case strings.EqualFold(label, "false"):
		return "0"
	case err == nil && strings.Contains(label, "."):
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return label
}
