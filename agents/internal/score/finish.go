package score

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/policy"
)

const (
	wellSeen   = 30 // visits after which a row speaks for itself
	lenders    = 3
	rareAction = 0.05 // times the probability of the likeliest
)

// borrow fills in the rows of a table that training hardly saw, which would
// otherwise act at random just where a risk measure looks hardest. Such a row
// leans on the mean probabilities of the nearest well-seen rows. Where those
// disagree, as when the order of the states means nothing, it stays spread out.
func borrow(logits []float64, visits []int64) {
	actions := len(logits) / len(visits)
	row := func(i int) []float64 { return logits[i*actions : (i+1)*actions] }
	var seen []int
	for i, count := range visits {
		if count >= wellSeen {
			seen = append(seen, i)
		}
	}
	if len(seen) < lenders {
		return
	}
	mean := make([]float64, actions)
	for i, count := range visits {
		if count >= wellSeen {
			continue
		}
		first := sort.Search(len(seen)-lenders, func(k int) bool { return i-seen[k] <= seen[k+lenders]-i })
		clear(mean)
		for _, lender := range seen[first : first+lenders] {
			normaliser := floats.LogSumExp(row(lender))
			for a, logit := range row(lender) {
				mean[a] += math.Exp(logit-normaliser) / lenders
			}
		}
		for a, p := range mean {
			row(i)[a] += (1 - float64(count)/wellSeen) * math.Log(max(p, 1e-4))
		}
	}
}

// prune makes the rare actions of each well-seen row far rarer. They are what is
// left of exploring, too rare for a batch to correct, and a tail measure pays for
// them dearly. An action that is a real part of a mixed policy keeps its share.
func prune(logits []float64, visits []int64) {
	actions, rare := len(logits)/len(visits), math.Log(rareAction)
	for i, count := range visits {
		if count < wellSeen {
			continue
		}
		row := logits[i*actions : (i+1)*actions]
		top := floats.Max(row)
		for a, logit := range row {
			row[a] += 3 * min(logit-top-rare, 0)
		}
	}
}

// decided returns a table whose well-seen rows take only their likeliest actions.
func decided(table policy.Trainable, visits []int64) policy.Trainable {
	const never = 1000 // a logit this far down has the probability 0
	logits := table.Parameters()
	for i, count := range visits {
		actions := len(logits) / len(visits)
		row := logits[i*actions : (i+1)*actions]
		top := floats.Max(row)
		for a, logit := range row {
			if count >= wellSeen && logit < top {
				row[a] -= never
			}
		}
	}
	if p, err := table.WithParameters(logits); err == nil {
		return p
	}
	return table
}
