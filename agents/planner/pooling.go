package planner

import "math"

// outcome is a next state and a reward, with how often each band saw them.
type outcome struct {
	next   int
	reward float64
	counts [bands]float64
}

// outcomes lists what followed the pair. A truncated step shows that the
// episode did not terminate, but not where it went. To drop it would overstate
// termination, so its count is shared among the states that followed the same
// reward at other times. If there are none, its next state stays unseen.
func (p *pair) outcomes() []outcome {
	var all []outcome
	var sources, truncated []*atom
	for _, b := range p.Branches {
		for i := range b.Atoms {
			if a := &b.Atoms[i]; b.Next == unseen {
				truncated = append(truncated, a)
			} else {
				all, sources = append(all, outcome{next: b.Next, reward: a.Mean}), append(sources, a)
				all[len(all)-1].add(a, 1)
			}
		}
	}
	for _, cut := range truncated {
		matches := func(i int) bool {
			return all[i].next >= 0 && sources[i].Low <= cut.High && cut.Low <= sources[i].High
		}
		sum := 0.0
		for i, a := range sources {
			if matches(i) {
				sum += float64(a.total)
			}
		}
		if sum == 0 {
			all = append(all, outcome{next: unseen, reward: cut.Mean})
			all[len(all)-1].add(cut, 1)
			continue
		}
		for i, a := range sources {
			if matches(i) {
				all[i].add(cut, float64(a.total)/sum)
			}
		}
	}
	return all
}

func (o *outcome) add(a *atom, share float64) {
	for when, n := range a.Counts {
		o.counts[when] += share * float64(n)
	}
}

// in returns the count in a set of bands, given as bits.
func (o *outcome) in(set uint32) (n float64) {
	for when, count := range &o.counts {
		if set>>when&1 == 1 {
			n += count
		}
	}
	return n
}

// decisive is the log of the Bayes factor at which a band leaves the pool. It
// is high because a table makes up to millions of such comparisons.
const decisive = 20

// separate returns apart with a bit added for each band in which the outcomes
// of the pairs, taken together, differ from those of the pool. It takes out one
// band at a time, so that an odd band does not make the others look odd.
func separate(pairs [][]outcome, apart uint32) uint32 {
	for {
		var evidence [bands]float64
		for _, outcomes := range pairs {
			weigh(outcomes, ^apart, &evidence)
		}
		oddest := 0
		for when, e := range evidence {
			if e > evidence[oddest] {
				oddest = when
			}
		}
		if evidence[oddest] < decisive {
			return apart
		}
		apart |= 1 << oddest
	}
}

// weigh adds, for each band in the pool, the log of the Bayes factor for its
// having probabilities of its own, under Jeffreys's Dirichlet prior.
func weigh(outcomes []outcome, pool uint32, evidence *[bands]float64) {
	if len(outcomes) < 2 {
		return
	}
	const prior = 0.5
	var sums, sizes [bands]float64
	all, kinds := 0.0, 0.0
	for i := range outcomes {
		total := outcomes[i].in(pool)
		if total == 0 {
			continue
		}
		all, kinds = all+total, kinds+1
		pooled := logGamma(total+prior) + logGamma(prior)
		for when, n := range &outcomes[i].counts {
			if n > 0 && pool>>when&1 == 1 {
				sizes[when] += n
				sums[when] += logGamma(n+prior) + logGamma(total-n+prior) - pooled
			}
		}
	}
	weight := kinds * prior
	for when, n := range sizes {
		if n > 0 {
			evidence[when] += sums[when] + logGamma(all+weight) + logGamma(weight) - logGamma(n+weight) - logGamma(all-n+weight)
		}
	}
}

func logGamma(x float64) float64 {
	y, _ := math.Lgamma(x)
	return y
}
