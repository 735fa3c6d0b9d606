package agents

import (
	"cmp"
	"math"
	"sort"
	"time"

	"github.com/riskgym/riskgym/env"
)

// The guesses from which a run starts, before it has measured anything. They are modest,
// since an agent sizes its first batch by them.
const (
	guessedLength            = 100 // of an episode that has no horizon
	guessedStepsPerSecond    = 100
	guessedEpisodesPerSecond = 10
)

const (
	// recentShare of the episodes so far give the length of those to come. Fewer would
	// be noisy, and more would lag behind a policy that is still changing.
	recentShare = 0.125

	// nearlySpent is the share of the steps or the time after which an agent that has used
	// up its estimated episodes is not asked for more. It would only get scraps.
	nearlySpent = 0.95
)

// Fraction returns the share of the budget that a run has spent at p, from 0 to 1. Of
// several budgets it is that of the one which is nearest to running out.
func (c Config) Fraction(p Progress) (spent float64) {
	for _, b := range [][2]int64{{int64(p.Episodes), int64(c.Episodes)}, {p.work(), int64(c.Steps)}, {int64(p.Elapsed), int64(c.Time)}} {
		if b[1] > 0 {
			spent = max(spent, float64(b[0])/float64(b[1]))
		}
	}
	return min(spent, 1)
}

// GuessEpisodes returns the Total that an agent's first Learn is given. That is Episodes,
// unless Steps or Time may allow fewer.
func (c Config) GuessEpisodes(problem env.Spec) int {
	total := cmp.Or(c.Episodes, math.MaxInt)
	if c.Steps > 0 {
		total = min(total, c.Steps/cmp.Or(problem.Horizon, guessedLength))
	}
	if c.Time > 0 {
		total = min(total, perSecond(guessedEpisodesPerSecond, c.Time))
	}
	return max(total, 1)
}

// episodeBudget returns the budget of an agent that counts in episodes. It leaves at
// least one, so that the agent has an iteration which it knows to be its last.
func (c Config) episodeBudget(problem env.Spec, curve Curve) Budget {
	last := curve.last()
	if last.Episodes == 0 {
		return Budget{Total: c.GuessEpisodes(problem)}
	}
	total := cmp.Or(c.Episodes, math.MaxInt)
	if c.Steps > 0 || c.Time > 0 {
		left := float64(c.stepBudget(last).Left()) / recentLength(curve)
		total = min(total, last.Episodes+max(whole(left), 1))
	}
	return Budget{Total: total, Spent: last.Episodes}
}

// stepBudget returns the steps that Steps and Time allow. Time allows as many as it would
// at the run's average speed, so the share of the steps that is spent is that of the time.
func (c Config) stepBudget(last Progress) Budget {
	b := Budget{Total: cmp.Or(c.Steps, math.MaxInt), Spent: int(last.work())}
	switch {
	case c.Time > 0 && last.Iteration == 0:
		b.Total = min(b.Total, perSecond(guessedStepsPerSecond, max(c.Time, time.Second)))
	case c.Time > 0:
		b.Total = min(b.Total, max(whole(float64(b.Spent)*float64(c.Time)/float64(max(last.Elapsed, 1))), b.Spent+1))
	}
	return b
}

// recentLength returns the mean steps of the latest episodes of a run that has ended some.
func recentLength(curve Curve) float64 {
	last, from := curve.last(), Progress{}
	if i := sort.Search(len(curve), func(i int) bool { return float64(curve[i].Episodes) > (1-recentShare)*float64(last.Episodes) }); i > 0 {
		from = curve[i-1]
	}
	return max(float64(last.Steps-from.Steps)/float64(last.Episodes-from.Episodes), 1)
}

// work is the steps, or the episodes if those are more. So a budget of steps runs out
// even if episodes end as they start.
func (p Progress) work() int64 { return max(p.Steps, int64(p.Episodes)) }

func perSecond(rate float64, t time.Duration) int { return whole(rate * t.Seconds()) }

// whole rounds down, to a number that sums cannot overflow.
func whole(x float64) int { return int(min(x, math.MaxInt/4)) }
