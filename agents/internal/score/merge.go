package score

import (
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

// FirstOrder is a [Stepper] that reads a batch only through the policy's gradient
// divided by the number of steps, so any batch with that mean gradient will do.
type FirstOrder interface {
	Stepper
	ReadsOnlyGradient()
}

// merger turns a batch into one with a single step for each row and action of a
// table, and the same mean gradient. It reads the steps once; finding an advantage
// for each takes a dozen passes, and longer than a cheap environment's rollouts.
type merger struct {
	tallies []tally // by row and action
	squares [2]float64

	batch      env.Trajectories
	advantages []float64

	cells []int32      // by step: its tally
	ends  [][2]float64 // by episode: each aim's target for a step that has earned nothing yet
	memo  memo
}

// tally sums the steps that take one action in one row.
type tally struct {
	steps, example int
	baseline, sum  [2]float64 // for each aim; the sum is of the targets less the baseline
}

// merge returns a batch and advantages that stand for those of [climb.advantages],
// up to rounding, or a nil batch if it does not apply.
func (c *climb) merge(batch *env.Trajectories, aims [2]aim, bonus float64) (*env.Trajectories, []float64, error) {
	table, isTable := c.policy.(policy.Table)
	_, firstOrder := c.Stepper.(FirstOrder)
	m, actions := &c.merger, c.policy.Spec().Action.Count
	// The first batch has no baseline yet, without which sums of squares lose digits.
	if !isTable || !firstOrder || c.Visits == nil || len(c.Visits)*actions > len(batch.Steps) {
		return nil, nil, nil
	}
	if !m.locate(batch, table) {
		return nil, nil, nil
	}
	m.reset(aims, len(c.Visits), actions)
	m.setEnds(batch, aims)
	m.count(batch.Steps, aims[0].past(), aims[1].past())
	var scales [2]float64
	for k, a := range aims {
		if a.weight > 0 {
			scales[k] = a.scale(m.subtractBaseline(k, a.signal, actions), len(batch.Steps))
		}
	}

	m.batch.Clear()
	var step env.TimeStep
	for i := range m.tallies {
		if t := &m.tallies[i]; t.steps > 0 {
			c.Visits[i/actions] += int64(t.steps)
			m.batch.Add(&step, batch.At(t.example, &step), false)
		}
	}
	logs, err := policy.LogProbabilities(table, &m.batch)
	if err != nil {
		return nil, nil, err
	}
	m.advantages = m.advantages[:0]
	shrink := float64(len(logs)) / float64(len(batch.Steps))
	for i := range m.tallies {
		if t := &m.tallies[i]; t.steps > 0 {
			surprise := -float64(t.steps) * logs[len(m.advantages)]
			m.advantages = append(m.advantages, shrink*(scales[0]*t.sum[0]+scales[1]*t.sum[1]+bonus*surprise))
		}
	}
	return &m.batch, m.advantages, nil
}

func (m *merger) reset(aims [2]aim, rows, actions int) {
	m.tallies = append(m.tallies[:0], make([]tally, rows*actions)...)
	for k, a := range aims {
		for row, mean := range a.Means {
			for i := range actions {
				m.tallies[row*actions+i].baseline[k] = mean
			}
		}
	}
}

func (m *merger) setEnds(batch *env.Trajectories, aims [2]aim) {
	ends := slices.Grow(m.ends[:0], len(batch.Episodes))[:len(batch.Episodes)]
	m.memo.reset()
	n := 0
	for i := range batch.Episodes {
		if e := &batch.Episodes[i]; e.End > e.Start {
			slot := m.memo.slot(e.Return)
			if slot.of != e.Return {
				*slot = memoSlot{e.Return, [2]float64{aims[0].target(e.Return), aims[1].target(e.Return)}}
			}
			ends[n] = slot.targets
			n++
		}
	}
	m.ends = ends
}

// locate finds each step's tally. It gives up at a mask, which sets a step apart
// from others of its row.
func (m *merger) locate(batch *env.Trajectories, table policy.Table) bool {
	steps, spec := batch.Steps, table.Spec()
	cells := slices.Grow(m.cells[:0], len(steps))[:len(steps)]
	m.cells = cells
	actions, split := int32(spec.Action.Count), spec.SeesTime || spec.SeesReturn
	if split {
		table.Rows(batch, cells)
	}
	for i := range steps {
		s := &steps[i]
		if s.Masked() {
			return false
		}
		row := s.Index
		if split {
			row = cells[i]
		}
		cells[i] = row*actions + s.Action
	}
	return true
}

// count fills in the tallies. It is apart from locate so that its loop stays in registers.
func (m *merger) count(steps []env.Record, past0, past1 float64) {
	tallies, ends := m.tallies, m.ends
	episode, squares0, squares1 := -1, 0.0, 0.0
	for i, cell := range m.cells[:len(steps)] {
		s := &steps[i]
		// Adds 1 at time 0. A loop for each episode would mispredict every end.
		episode += int(uint32(s.Time-1) >> 31)
		t, end := &tallies[cell], &ends[episode]
		d0, d1 := end[0]-past0*s.Return-t.baseline[0], end[1]-past1*s.Return-t.baseline[1]
		t.steps, t.example = t.steps+1, i
		t.sum[0] += d0
		t.sum[1] += d1
		squares0 += d0 * d0
		squares1 += d1 * d1
	}
	m.squares = [2]float64{squares0, squares1}
}

// subtractBaseline moves the baseline of aim k and its sums with it, and returns
// the sum of the squared advantages.
func (m *merger) subtractBaseline(k int, s *signal, actions int) float64 {
	s.reserve(len(m.tallies) / actions)
	squares := m.squares[k]
	for row := range s.Means {
		tallies, count, sum := m.tallies[row*actions:][:actions], 0.0, 0.0
		for i := range tallies {
			count, sum = count+float64(tallies[i].steps), sum+tallies[i].sum[k]
		}
		shift := s.observe(row, count, sum)
		squares -= shift * (2*sum - count*shift)
		for i := range tallies {
			tallies[i].sum[k] -= shift * float64(tallies[i].steps)
		}
	}
	return max(squares, 0)
}

// memo keeps the targets of recent returns. Returns often take few values, and an
// influence costs a search.
type memo [1 << memoBits]memoSlot

const memoBits = 9

type memoSlot struct {
	of      float64
	targets [2]float64
}

func (m *memo) reset() {
	for i := range m {
		m[i].of = math.NaN()
	}
}

func (m *memo) slot(x float64) *memoSlot {
	key := math.Float64bits(x)
	return &m[(key^key>>32)*0x9e3779b97f4a7c15>>(64-memoBits)]
}
