package act

import (
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/feature"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
)

// tableJob writes a table again with the policy's answers. It reads the table twice, first for
// the types of its columns and the order of its episodes, so that it need not hold the cells.
type tableJob struct {
	*Command
	*decider
	name spec.Name

	observer *observer
	history  *history
	copier   *table.Copier
}

func (j *tableJob) Run(ctx context.Context, s *session.Session) (session.Result, error) {
	options := table.Options{Want: slices.Concat(roles, []string{"state_0"}, feature.Wanted(j.columns["state"], j.Observation.Features)), AllColumns: true, Memory: limit.Memory(ctx)}
	for _, name := range slices.Sorted(maps.Values(j.columns)) {
		if name != "" {
			options.Want = append(options.Want, name)
		}
	}
	open := func() (*table.Reader, error) { return options.Open(j.data) }
	if replay, err := j.keepStream(ctx, s); err != nil {
		return nil, session.BadInput(err)
	} else if replay != nil {
		defer replay.Close()
		open = func() (*table.Reader, error) { return replay.Open(options) }
	}
	if err := j.survey(ctx, open); err != nil {
		return nil, session.BadInput(err)
	}
	r, err := open()
	if err != nil {
		return nil, session.BadInput(err)
	}
	defer r.Close()
	return j.write(ctx, r)
}

// keepStream returns nil if the data is a file, which can be opened again.
func (j *tableJob) keepStream(ctx context.Context, s *session.Session) (*table.Replay, error) {
	if j.data == "-" {
		input := s.Input(ctx)
		defer input.Close()
		return table.NewReplay(input, "standard input")
	}
	if info, err := os.Stat(j.data); err == nil && info.Mode()&(os.ModeNamedPipe|os.ModeCharDevice) != 0 {
		pipe, err := os.Open(j.data)
		if err != nil {
			return nil, err
		}
		defer pipe.Close()
		return table.NewReplay(pipe, j.data)
	}
	return nil, nil
}

func (j *tableJob) survey(ctx context.Context, open func() (*table.Reader, error)) error {
	r, err := open()
	if err != nil {
		return err
	}
	defer r.Close()
	found := table.NewRoles(r, j.columns)
	if err := table.CheckSigns(r, j.columns); err != nil {
		return err
	}
	for _, role := range slices.Sorted(maps.Keys(j.columns)) { // a misspelt name is an error, read or not
		if !strings.HasPrefix(role, "state") && role != "done" && role != "action" {
			found.Optional(role)
		}
	}
	if j.observer, err = newObserver(found, j.columns, j.Spec, j.policy.OwnLabels()); err != nil {
		return err
	}
	if j.history, err = newHistory(found, j.Spec, j.Command); err != nil {
		return err
	}
	j.copier = table.NewCopier(r, j.labelColumns(r)...)
	rows := 0
	for ; r.Next() && ctx.Err() == nil; rows++ {
		if err := j.copier.Survey(r); err != nil {
			return err
		}
		if err := j.history.survey(ctx, r); err != nil {
			return err
		}
	}
	if err := r.Err(); err != nil {
		return err
	} else if rows == 0 {
		return fmt.Errorf("%s has no rows", r.Name())
	} else if err := ctx.Err(); err != nil {
		return err
	}
	return j.history.follow(r.Name())
}

// labelColumns are those that a log takes for labels, where 3,4 is no decimal.
func (j *tableJob) labelColumns(r *table.Reader) []int {
	found := table.NewRoles(r, j.columns)
	columns := []int{found.Optional("action"), found.Optional("episode"), found.Optional("allowed")}
	if state := found.Optional("state"); !slices.Contains(j.observer.vector, state) {
		columns = append(columns, state)
	}
	for i, e := range j.observer.encoders {
		if feature.HasLevels(e.Kind) {
			columns = append(columns, j.observer.vector[i])
		}
	}
	return columns
}

func (j *tableJob) write(ctx context.Context, r *table.Reader) (*Result, error) {
	answers := newAnswers(j.decider, r)
	result := &Result{Policy: j.name, Data: j.data, Out: j.out.Path, Columns: answers.names}
	if err := j.out.CreateFolder(); err != nil {
		return nil, err
	}
	w, err := j.copier.Create(j.out.Path, r, answers.names...)
	if err != nil {
		return nil, session.BadInput(err)
	}
	defer w.Abort()
	var cells []any
	for ; r.Next(); result.Rows++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		action, err := j.decideRow(r, result.Rows)
		if err == nil {
			cells, err = j.copier.Cells(cells[:0], r)
		}
		if err != nil {
			return nil, session.BadInput(err)
		}
		cells = answers.append(cells, action)
		if err := w.Write(cells...); err != nil {
			return nil, err
		}
	}
	if err := r.Err(); err != nil {
		return nil, session.BadInput(err)
	}
	time, soFar, caveats := j.history.report(r.Columns())
	caveats.Add(feature.Caveats(j.observer.encoders)...)
	result.Time, result.Return, result.Warnings = time, soFar, render.NewWarnings(caveats)
	if err := r.Close(); err != nil { // --out may replace it
		return nil, err
	}
	return result, w.Commit()
}

func (j *tableJob) decideRow(r *table.Reader, n int) (action env.Action, err error) {
	var step env.TimeStep
	if err := j.observer.read(r, &step); err != nil {
		return action, err
	}
	if err := j.history.read(r, n, &step); err != nil {
		return action, err
	}
	if action, err = j.decide(&step, nil); err != nil {
		return action, r.Errorf("%w", err)
	}
	return action, nil
}

// Result is what act prints for a table.
type Result struct {
	Policy  spec.Name `json:"policy"`
	Data    string    `json:"data"`
	Out     string    `json:"out"`
	Rows    int       `json:"rows"`
	Columns []string  `json:"columns"` // that were added

	// Time and Return say where those came from, if the policy reads them.
	Time   string `json:"-"`
	Return string `json:"-"`
	render.Warnings
}

func (r *Result) WriteText(w io.Writer) {
	const most = 8
	columns := strings.Join(r.Columns[:min(len(r.Columns), most)], ", ")
	if len(r.Columns) > most {
		columns += fmt.Sprintf(" and %d more", len(r.Columns)-most)
	}
	fmt.Fprintf(w, "policy %s: wrote %s (rows: %s), adding %s\n",
		render.Printable(r.Policy.String()), render.Printable(r.Out), spelling.Grouped(r.Rows), render.Printable(columns))
	if r.Time != "" {
		fmt.Fprintf(w, "The time is from %s.\n", render.Printable(r.Time))
	}
	if r.Return != "" {
		fmt.Fprintf(w, "The return so far is from %s.\n", render.Printable(r.Return))
	}
	r.WriteWarnings(w)
}
