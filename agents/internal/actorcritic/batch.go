package actorcritic

import (
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/nn"
	"github.com/riskgym/riskgym/rollout"
)

// The critic has a head for each kind of reward.
const (
	taskHead = iota
	noveltyHead
	heads
)

// batch is the steps of one iteration, with the returns so far as the policy saw them.
// Its episodes are pieces: one may have begun earlier, or be unfinished.
type batch struct {
	env.Trajectories
	problem    env.Spec
	returns    [][]float64 // of the episodes that ended in each lane, without the shift
	unfinished []int       // the pieces that are

	// The critic's rows are the steps, and then the state in which each unfinished piece stopped.
	raw    []float64 // as [batch.read] gives them
	inputs nn.Rows

	rewards, values, targets, estimates [heads][]float64
	advantages                          []float64 // which mix the heads' estimates
	entropy                             float64
}

func (b *batch) fill(records []*env.Trajectories, lanes []rollout.Lane, problem env.Spec) {
	b.Clear()
	b.problem, b.returns, b.unfinished = problem, make([][]float64, len(lanes)), b.unfinished[:0]
	for j, record := range records {
		steps, pieces := len(b.Steps), len(b.Episodes)
		b.Append(record)
		if b.returns[j] = record.Returns(); len(lanes[j].Actions) > 0 {
			b.returns[j], b.unfinished = b.returns[j][:len(record.Episodes)-1], append(b.unfinished, len(b.Episodes)-1)
		}
		for i := steps; i < len(b.Steps); i++ {
			b.Steps[i].Return += lanes[j].Shift
		}
		for k := pieces; k < len(b.Episodes); k++ {
			b.Episodes[k].Return += lanes[j].Shift
		}
	}
	b.entropy = 0
	for _, log := range b.LogProbabilities {
		b.entropy -= log / float64(len(b.Steps))
	}
}

func (b *batch) episodesEnded() int { return len(b.Episodes) - len(b.unfinished) }

// width is the number of the critic's inputs: the observation's vector, the time, the
// return so far and its utility.
func (b *batch) width() int { return b.problem.Observation.Dim() + 3 }

func (b *batch) shape() nn.Shape { return criticShape(b.problem) }

// read sets the critic's rows, before their scaling. Without a utility, the return so far does not matter.
func (b *batch) read(utility func(float64) float64) {
	b.raw, b.inputs.Indexes = b.raw[:0], b.inputs.Indexes[:0]
	indexed := b.shape().Indexes > 0
	add := func(o env.Observation, time int, total float64) {
		worth := 0.0
		if utility != nil {
			worth = utility(total)
		}
		if b.raw = append(append(b.raw, o.Vector...), float64(time), total, worth); indexed {
			b.inputs.Indexes = append(b.inputs.Indexes, int32(o.Index))
		}
	}
	var step env.TimeStep
	for i := range b.Steps {
		b.At(i, &step)
		add(step.Observation, step.Time, step.Return)
	}
	for _, k := range b.unfinished {
		last, _ := b.Last(k)
		add(last, int(b.Steps[b.Episodes[k].End-1].Time)+1, b.Episodes[k].Return)
	}
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
