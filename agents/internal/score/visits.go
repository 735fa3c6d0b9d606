package score

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/policy"
)

// visits counts the steps that a run took in each row of a table. Its methods change
// the table's logits where the gradient is too weak to.
type visits []int64

// wellSeen is the number of visits after which a row's logits are more than noise.
const wellSeen = 30

// row returns the logits of row i.
func (v visits) row(logits []float64, i int) []float64 {
	actions := len(logits) / len(v)
	return logits[i*actions : (i+1)*actions]
}

// seen lists the rows that are well seen.
func (v visits) seen() (rows []int) {
	for i, count := range v {
		if count >= wellSeen {
			rows = append(rows, i)
		}
	}
	return rows
}

// borrow fills in the rows that training hardly saw, which would otherwise act at
// random just where a risk measure looks hardest. It takes rows with near numbers to be
// alike: such a row leans on the mean probabilities of the nearest well-seen rows. Where
// those disagree, as when the order of the states means nothing, it stays spread out.
func (v visits) borrow(logits []float64) {
	const (
		lenders = 3    // the fewest among which one odd row is outvoted
		least   = 1e-4 // of a borrowed probability, so that no action is ruled out
	)
	seen := v.seen()
	if len(seen) < lenders {
		return
	}
	mean := make([]float64, len(logits)/len(v))
	for i, count := range v {
		if count >= wellSeen {
			continue
		}
		first := sort.Search(len(seen)-lenders, func(k int) bool { return i-seen[k] <= seen[k+lenders]-i })
		clear(mean)
		for _, lender := range seen[first : first+lenders] {
			normaliser := floats.LogSumExp(v.row(logits, lender))
			for a, logit := range v.row(logits, lender) {
				mean[a] += math.Exp(logit-normaliser) / lenders
			}
		}
		for a, p := range mean {
			v.row(logits, i)[a] += (1 - float64(count)/wellSeen) * math.Log(max(p, least))
		}
	}
}

// prune makes the rare actions of each well-seen row far rarer. They are what is
// left of exploring, too rare for a batch to correct, and a tail measure pays for
// them dearly. An action that is a real part of a mixed policy keeps its share.
func (v visits) prune(logits []float64) {
	const (
		rare  = 0.05 // times the probability of the likeliest action
		steep = 3    // an action half as likely as that becomes 2^3 times rarer
	)
	for _, i := range v.seen() {
		row := v.row(logits, i)
		threshold := floats.Max(row) + math.Log(rare)
		for a, logit := range row {
			row[a] += steep * min(logit-threshold, 0)
		}
	}
}

// greedy leaves each well-seen row only its likeliest actions.
func (v visits) greedy(logits []float64) {
	const never = 1000 // a logit this far down has the probability 0
	for _, i := range v.seen() {
		row := v.row(logits, i)
		top := floats.Max(row)
		for a, logit := range row {
			if logit < top {
				row[a] -= never
			}
		}
	}
}

// edited returns the table with the edits made to its logits, or as it is if it refuses them.
func edited(table policy.Trainable, edits ...func(logits []float64)) policy.Trainable {
	logits := table.Parameters()
	for _, edit := range edits {
		edit(logits)
	}
	if p, err := table.WithParameters(logits); err == nil {
		return p
	}
	return table
}
