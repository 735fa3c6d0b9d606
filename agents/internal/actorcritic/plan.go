package actorcritic

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/room"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/rollout"
)

const (
	// iterations is about how many batches a budget is cut into.
	iterations = 250

	// growth is the last batch over the first. Early steps need only a direction, and late
	// ones must see the rare outcomes.
	growth = 3

	// mostBatch is where more iterations become worth more than larger batches.
	mostBatch = 32768

	// exploreUntil is the share of a run at which the entropy bonus ends. It outlasts the
	// default warm-up, and leaves the policy time to settle.
	exploreUntil = 0.7

	// The bonus for novelty only has to find a first reward. It ends after this share of
	// the run, or after so many steps.
	noveltyUntil, noveltySteps = 0.25, 80_000

	// Exploring is itself a risk. From noiseFrom on, the most deviation that a Gaussian
	// may have falls from the first to the last, in half-widths.
	noiseFrom, firstNoise, lastNoise = 0.3, 0.5, 0.08

	// settling is the last share of a run under floors, in which its steps shrink faster.
	settling = 0.6

	// shortEpisode is the most steps over which advantages need no discount.
	shortEpisode = 100

	// selectionShare of the budget chooses the final policy.
	selectionShare = 0.05

	// criticHeadStart is how many batches only the critic learns from, if the policy
	// was trained before. Advantages from a new critic would undo that.
	criticHeadStart = 3
)

// plan holds the settings of one iteration.
type plan struct {
	Config
	progress        float64 // the share of training that is done
	total, episodes float64 // about how many steps and episodes the whole run has

	lanes  []rollout.Lane // nil once training is over
	starts int            // the episodes that they may start

	leastEntropy float64 // as a share of the first policy's
	mostNoise    float64
	criticRate   float64
	criticOnly   bool
	random       rng.Stream
}

// plan fills in what the config leaves to the problem and the budget.
func (l *Learner) plan(ctx context.Context, runner *rollout.Runner, episodes, steps agents.Budget) (plan, error) {
	episodes.Total -= int(selectionShare * float64(episodes.Total))
	steps.Total -= int(selectionShare * float64(steps.Total))
	if episodes.Left() <= 0 || steps.Left() < max(len(l.lanes), 1) {
		return plan{}, nil
	}
	p := plan{
		Config: l.config, progress: max(episodes.Fraction(), steps.Fraction()), lanes: slices.Clone(l.lanes), starts: episodes.Left(),
		criticOnly: l.iteration < criticHeadStart && (l.earlier != nil || l.iteration == 0 && trained(l.policy)),
		random:     *rng.New(runner.Seed(), 0x70706f, uint64(l.iteration)),
	}
	if p.lanes == nil {
		p.lanes = runner.NewLanes(min(p.Lanes, steps.Left(), episodes.Left()))
	}
	lanes, horizon := float64(len(p.lanes)), float64(runner.Spec().Horizon)
	length := cmp.Or(l.lengths.value(), min(cmp.Or(horizon, 32), 32))
	p.total = min(float64(steps.Total), float64(l.steps)+float64(episodes.Left())*length)
	p.episodes = p.total / length

	batch, err := l.batchSize(ctx, p, length)
	for j := range p.lanes {
		n := math.Ceil(batch / lanes)
		if l.iteration == 0 && horizon > n {
			// Lanes that kept in step would give each batch just one phase of the episodes.
			n += float64(j) / lanes * min(horizon, 0.1*min(p.total, float64(room.Steps(l.policy.Spec())))/lanes)
		}
		p.lanes[j].Steps = min(int(n), steps.Left()/len(p.lanes))
		p.starts -= min(len(p.lanes[j].Actions), 1)
	}
	p.setUpdate(l.policy, batch, cmp.Or(horizon, length))
	if len(l.dual.Floors) > 0 && l.policy.Spec().Action.Count > 0 {
		// A floor may call for a mix of actions. Full steps would swing across it to the end.
		p.Rate *= math.Pow(min((1-p.progress)/settling, 1), 2)
	}
	return p, err
}

// batchSize returns the steps of the next batch, for episodes of a mean length.
func (l *Learner) batchSize(ctx context.Context, p plan, length float64) (float64, error) {
	if given := cmp.Or(float64(l.variant.BatchEpisodes)*length, float64(p.Batch)); given > 0 {
		if err := room.Fit(ctx, l.policy.Spec(), given); err != nil {
			return 0, fmt.Errorf("a batch's %w, or lower batch", err)
		}
		return given, nil
	}
	// Each lane needs a stretch of its episode, or advantages would rest on the critic alone.
	least := max(float64(len(p.lanes))*min(length, 32), 32)
	return min(max(p.total/iterations*math.Pow(growth, p.progress-0.4), least), mostBatch, float64(room.Steps(l.policy.Spec()))), nil
}

// setUpdate sets how a batch is learned from, in episodes of up to about reach steps.
func (p *plan) setUpdate(actor policy.Trainable, batch, reach float64) {
	// Where steps are few each is worth more passes, so a run has about this many of both.
	work, gamma, lambda, rate := 5e5, 1.0, 0.8, 0.06
	switch {
	case reach > shortEpisode: // A discount cuts the noise, at the price of some bias.
		work, gamma, lambda, rate = 12e6, min(1-2/max(reach, 200), 0.995), 0.95, 0.07
	case actor.Spec().Action.Count > 0:
		// A few discrete choices settle early, on the first plan that works. Holding
		// their entropy up prevents that, and makes more and longer steps safe.
		work, rate, p.leastEntropy = 16e6, 0.14, 0.8
	}
	p.Gamma, p.Lambda = cmp.Or(p.Gamma, gamma), cmp.Or(p.Lambda, lambda)
	p.Epochs = cmp.Or(p.Epochs, int(min(max(work/p.total, 4), 10)))
	p.Minibatch = cmp.Or(p.Minibatch, int(min(max(math.Exp2(math.Round(math.Log2(batch/16))), 64), 512)))

	// A network's parameters all act at once, so the more it has, the less each may move.
	left := 1 - p.progress
	p.Rate = left * cmp.Or(p.Rate, min(rate/math.Sqrt(float64(len(actor.Parameters()))), 0.02))
	p.criticRate = max(left, 0.1) * 2e-3

	exploring := max(1-p.progress/exploreUntil, 0)
	if p.Entropy *= exploring; p.Entropy == 0 {
		exploring = 0
	}
	p.leastEntropy *= exploring
	p.Novelty *= max(1-p.progress/min(noveltyUntil, noveltySteps/p.total), 0)
	if p.mostNoise = math.Inf(1); p.progress > noiseFrom {
		p.mostNoise = firstNoise * math.Pow(lastNoise/firstNoise, (p.progress-noiseFrom)/(1-noiseFrom))
	}
}

// ratio is that of two sums in which old terms fade.
type ratio struct{ above, below float64 }

func (r ratio) with(above, below int) ratio {
	const kept = 0.8
	return ratio{kept*r.above + float64(above), kept*r.below + float64(below)}
}

// value is 0 before any term.
func (r ratio) value() float64 { return r.above / max(r.below, 1) }
