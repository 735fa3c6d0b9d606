package act

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

// history finds each row's time and return so far, where the policy reads them. Each comes
// from the column that --columns gives it; or else from the episodes, as in a log; or else
// from the column of its name.
type history struct {
	time, soFar quantity

	episode, step, reward, discount int // columns, or -1
	done                            []int
	factor, sign                    float64

	episodes table.Census
	rows     []moment // only if a quantity is worked out
}

// quantity is the time or the return so far.
type quantity struct {
	column    int // or -1
	workedOut bool
	disagrees int // the first row whose cell differs from what was worked out
}

// moment is a row's place in its episode.
type moment struct {
	episode, step, line int32
	done                bool
	reward              float64

	time  int32
	soFar float64
}

func newHistory(roles *table.Roles, reads policy.Spec, c *Command) (*history, error) {
	h := &history{
		time: quantity{column: -1}, soFar: quantity{column: -1},
		episode: -1, step: -1, reward: -1, discount: -1, factor: c.discount, sign: 1,
	}
	if !reads.SeesTime && !reads.SeesReturn {
		return h, nil
	}
	if c.losses {
		h.sign = -1
	}
	h.episode, h.step = roles.Optional("episode"), roles.Optional("step")
	if h.step < 0 && c.columns["time"] != "" { // it puts the rows in order just as well
		h.step = roles.Optional("time")
	}
	for _, name := range roles.Several("done") {
		h.done = append(h.done, roles.Named(name))
	}
	grouped := h.episode >= 0 || h.done != nil
	if reads.SeesTime {
		if h.time = (quantity{column: roles.Optional("time"), workedOut: grouped && c.columns["time"] == ""}); h.time.column < 0 && !grouped {
			h.time.column = h.step
		}
	}
	if reads.SeesReturn {
		if grouped && c.columns["return"] == "" {
			h.reward = roles.Optional("reward")
		}
		if h.reward >= 0 && h.factor == 0 {
			h.discount = roles.Optional("discount")
		}
		h.soFar = quantity{column: roles.Optional("return"), workedOut: h.reward >= 0}
	}
	switch {
	case roles.Fault() != nil:
		return nil, roles.Fault()
	case reads.SeesTime && h.time.column < 0 && !h.time.workedOut:
		return nil, fmt.Errorf("the policy reads the time, so %s needs a column of the steps taken so far, or of episodes; map one, as in --columns time=NAME or episode=NAME", roles.Name())
	case reads.SeesReturn && h.soFar.column < 0 && !h.soFar.workedOut:
		return nil, fmt.Errorf("the policy reads the return so far, so %s needs a column of it, or of episodes and rewards; map them, as in --columns return=NAME or episode=NAME,reward=NAME", roles.Name())
	}
	return h, nil
}

// survey takes note of the current row.
func (h *history) survey(ctx context.Context, r *table.Reader) (err error) {
	if !h.time.workedOut && !h.soFar.workedOut {
		return nil
	}
	if n := len(h.rows); n == cap(h.rows) {
		const bytesEach = 200 // with room to grow, to sort, and for an episode's label
		if err := limit.Fit(ctx, int64(n), bytesEach, "rows whose episodes are followed"); err != nil {
			return err
		}
	}
	m := moment{line: int32(r.Row())}
	if h.episode >= 0 {
		if m.episode, err = h.episodes.Read(r, h.episode); err != nil {
			return err
		}
	}
	if h.step >= 0 {
		if m.step, err = steps(r, h.step); err != nil {
			return err
		}
	}
	for _, column := range h.done {
		done, err := r.Bool(column)
		if err != nil {
			return err
		}
		m.done = m.done || done
	}
	if h.reward >= 0 {
		// The row that awaits its action has no reward yet.
		if m.reward = math.NaN(); !r.Absent(h.reward) {
			if m.reward, err = r.Float(h.reward); err != nil {
				return err
			}
		}
	}
	h.rows = append(h.rows, m)
	return h.readDiscount(r)
}

func steps(r *table.Reader, column int) (int32, error) {
	n, err := r.Int(column)
	if err == nil && (n < 0 || n > env.MaxHorizon) {
		err = r.Errorf("%s is %d; it must count an episode's steps, up to %d", r.Columns()[column], n, env.MaxHorizon)
	}
	return int32(n), err
}

func (h *history) readDiscount(r *table.Reader) error {
	if h.discount < 0 {
		return nil
	}
	factor, err := r.Float(h.discount)
	if err == nil && (factor <= 0 || factor > 1 || h.factor != 0 && factor != h.factor) {
		err = r.Errorf("discount is %v; it must be in (0, 1], and the same in every row; if the column means something else, give --discount", factor)
	}
	h.factor = factor
	return err
}

// follow works out the time and the return so far, once all rows have been surveyed.
func (h *history) follow(name string) error {
	groups, first := make([][]*moment, max(len(h.episodes.Labels()), 1)), int32(1)
	for i := range h.rows {
		m := &h.rows[i]
		groups[m.episode], first = append(groups[m.episode], m), min(first, m.step)
	}
	for _, group := range groups {
		sorted := slices.SortedStableFunc(slices.Values(group), func(a, b *moment) int { return cmp.Compare(a.step, b.step) })
		// Where one id has several episodes, only the file's order tells them apart.
		if n := len(sorted); n > 0 && (h.done == nil || sorted[n-1].step == first+int32(n-1)) {
			group = sorted
		}
		var before *moment
		weight := 1.0
		for _, m := range group {
			if before == nil || before.done || h.done != nil && h.step >= 0 && m.step == first {
				weight = 1
			} else if math.IsNaN(before.reward) {
				return fmt.Errorf("%s row %d: the reward is missing, and the return so far in row %d needs it", name, before.line, m.line)
			} else {
				m.time, m.soFar = before.time+1, before.soFar+weight*h.sign*before.reward
				weight *= cmp.Or(h.factor, 1)
			}
			if before = m; h.step >= 0 && m.step != first+m.time {
				return fmt.Errorf("%s row %d: step is %d, where its episode needs step %d; give each episode all its steps once, or name the columns that hold the steps and the return so far, as in --columns time=NAME,return=NAME",
					name, m.line, m.step, first+m.time)
			}
		}
	}
	return nil
}

// read sets the time and the return so far of the current row, which is the table's nth from 0.
func (h *history) read(r *table.Reader, n int, step *env.TimeStep) error {
	if (h.time.workedOut || h.soFar.workedOut) && n >= len(h.rows) {
		return r.Errorf("the file changed while it was being read")
	}
	if h.time.workedOut {
		step.Time = int(h.rows[n].time)
		h.time.compare(r, float64(step.Time))
	} else if h.time.column >= 0 {
		time, err := steps(r, h.time.column)
		if err != nil {
			return err
		}
		step.Time = int(time)
	}
	if h.soFar.workedOut {
		step.Return = h.rows[n].soFar
		h.soFar.compare(r, h.sign*step.Return)
	} else if h.soFar.column >= 0 {
		soFar, err := r.Float(h.soFar.column)
		step.Return = h.sign * soFar
		return err
	}
	return nil
}

func (q *quantity) compare(r *table.Reader, want float64) {
	if q.column < 0 || q.disagrees > 0 {
		return
	}
	if got, err := r.Float(q.column); err != nil {
		q.column = -1 // it holds something else, such as dates
	} else if math.Abs(got-want) > 1e-4*max(1, math.Abs(want)) {
		q.disagrees = r.Row()
	}
}

// report says where each quantity came from, and warns of a column that says otherwise.
func (h *history) report(columns []string) (time, soFar string, caveats warning.List) {
	source := func(role string, q quantity) string {
		if q.disagrees > 0 {
			caveats.Addf(warning.Input, `the %s was worked out from the episodes, and the column %q differs from it in row %d; to use that column, add --columns %[1]s=%[2]s, or to pass it over, '%[1]s=""'`,
				role, columns[q.column], q.disagrees)
		}
		if q.workedOut {
			return "the episodes"
		} else if q.column >= 0 {
			return "the column " + columns[q.column]
		}
		return ""
	}
	time, soFar = source("time", h.time), source("return", h.soFar)
	return time, soFar, caveats
}
