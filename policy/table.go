package policy

import "github.com/riskgym/riskgym/env"

// Table is a [Trainable] whose parameters are rows of logits, one for each
// action, of which a step reads one row. Rows that are next to each other are
// for neighbouring observations. If it sees neither the time nor the return, the
// row is the observation's index.
type Table interface {
	Trainable

	// Rows sets into[i] to the row that step i of the batch reads.
	Rows(batch *env.Trajectories, into []int32)
}

func (p *tabular) Rows(batch *env.Trajectories, into []int32) {
	for i := range batch.Steps {
		step := &batch.Steps[i]
		into[i] = int32(p.rowOf(int(step.Index), int(step.Time), step.Return))
	}
}
