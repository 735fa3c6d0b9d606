package planner

import (
	"math"
	"slices"
	"sort"
)

// atom stands for the rewards in [Low, High]. Until a branch has too many
// distinct rewards, each has an atom to itself.
type atom struct {
	Low    float64
	High   float64
	Mean   float64
	Counts tally

	total int64 // of Counts
}

// add counts a reward, and keeps the atoms to a limit.
func (b *branch) add(reward float64, when, limit int) {
	i := 0
	if len(b.Atoms) == 0 || b.Atoms[0].High < reward {
		i = b.find(reward)
	}
	if i == len(b.Atoms) || reward < b.Atoms[i].Low {
		b.Atoms = slices.Insert(b.Atoms, i, atom{Low: reward, High: reward, Mean: reward})
	}
	a := &b.Atoms[i]
	a.Counts[when]++
	if a.total++; reward != a.Mean {
		a.moveMean(reward, 1)
	}
	if len(b.Atoms) > limit {
		b.mergeClosest()
	}
}

// find returns the first atom that is not wholly below a reward.
func (b *branch) find(reward float64) int {
	return sort.Search(len(b.Atoms), func(i int) bool { return b.Atoms[i].High >= reward })
}

// moveMean takes in n rewards of the given mean, which total already counts.
func (a *atom) moveMean(mean float64, n int64) {
	share := float64(n) / float64(a.total)
	a.Mean = min(max(a.Mean*(1-share)+mean*share, a.Low), a.High)
}

// mergeClosest joins the two neighbours whose loss of variance is least after
// it is divided by q(1-q), where q is their rank as a share. So the mean is
// kept, outliers stay apart, and atoms are finest in the tails.
func (b *branch) mergeClosest() {
	all := 0.0
	for i := range b.Atoms {
		all += float64(b.Atoms[i].total)
	}
	best, least, below := 0, math.Inf(1), 0.0
	for i := range len(b.Atoms) - 1 {
		x, y := &b.Atoms[i], &b.Atoms[i+1]
		m, n := float64(x.total), float64(y.total)
		q := (below + (m+n)/2) / all
		if cost := (y.Mean - x.Mean) * math.Sqrt(m*n/(m+n)/(q*(1-q))); cost < least {
			best, least = i, cost
		}
		below += m
	}
	x, y := &b.Atoms[best], &b.Atoms[best+1]
	for when, n := range y.Counts {
		x.Counts[when] += n
	}
	x.High, x.total = y.High, x.total+y.total
	x.moveMean(y.Mean, y.total)
	b.Atoms = slices.Delete(b.Atoms, best+1, best+2)
}
