package finite

import (
	"math"
	"math/bits"

	"github.com/riskgym/riskgym/env"
)

// guidesPerOutcome trades memory for the chance that a draw needs a search.
const guidesPerOutcome = 8

// lotteries draws from many small distributions in constant expected time. It
// inverts each cumulative distribution with the help of a guide table, which
// says where to start the search. Unlike the alias method this is monotone in
// the random number, so policies on common random numbers share their luck.
type lotteries struct {
	transitions []env.Transition
	limits      []uint64 // the largest random number that draws each transition
	guides      []uint32 // the first transition that each range of numbers can draw
}

// lottery locates one distribution. Its zero value has no outcomes.
type lottery struct {
	guide, guides uint32 // the position and number of its guides
	first, end    uint32 // the range of its transitions
}

// reserve makes room for so many outcomes in so many lotteries, as growing step
// by step costs more than filling.
func (l *lotteries) reserve(outcomes, count int) {
	l.transitions, l.limits = make([]env.Transition, 0, outcomes), make([]uint64, 0, outcomes)
	l.guides = make([]uint32, 0, count+guidesPerOutcome*max(outcomes-count, 0))
}

// add stores the transitions that have any probability. They sum to 1.
func (l *lotteries) add(transitions []env.Transition) lottery {
	first, sum := len(l.transitions), 0.0
	for _, t := range transitions {
		if t.Probability > 0 {
			sum += t.Probability
			limit := uint64(math.MaxUint64)
			if sum < 1 {
				limit = uint64(sum * 0x1p64)
			}
			l.transitions, l.limits = append(l.transitions, t), append(l.limits, limit)
		}
	}
	end := len(l.transitions)
	l.limits[end-1] = math.MaxUint64

	guide, guides := len(l.guides), uint64(1+guidesPerOutcome*(end-first-1))
	i := first
	for g := range guides {
		lowest, _ := bits.Div64(g, 0, guides)
		for lowest > l.limits[i] {
			i++
		}
		l.guides = append(l.guides, uint32(i))
	}
	return lottery{guide: uint32(guide), guides: uint32(guides), first: uint32(first), end: uint32(end)}
}

// draw returns the transition that 64 random bits pick.
func (l *lotteries) draw(from lottery, random uint64) *env.Transition {
	g, _ := bits.Mul64(random, uint64(from.guides))
	i := l.guides[from.guide+uint32(g)]
	for random > l.limits[i] {
		i++
	}
	return &l.transitions[i]
}

func (l *lotteries) list(of lottery) []env.Transition {
	return l.transitions[of.first:of.end:of.end]
}
