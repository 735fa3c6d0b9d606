package offpolicy

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/warning"
)

const (
	thinModelCell   = 5  // steps below which a cell's noise is poorly measured
	scarceModelCell = 20 // and below which it may well lack an outcome
)

// audit runs the target in the model of the whole log, and notes in e what the error
// bar leaves out. repair is the change that made the distribution function valid.
func (f *modelFit) audit(ctx context.Context, e *ModelEstimate, repair float64) error {
	warn := e.caveats.Addf
	gaps := []struct {
		least float64 // probability that is worth a warning
		in    func(p *modelPass, law *modelLaw) bool
		kind  warning.Kind
		text  string
		met   bool
	}{
		{least: 1e-9, in: func(_ *modelPass, law *modelLaw) bool { return law == nil || law.cell.action == modelAny },
			kind: warning.NoOverlap, text: "the target takes an action that the log lacks in that state; the state's other actions stand in for it, and the error bar leaves that out; log a policy that tries it"},
		{least: 0.01, in: func(p *modelPass, law *modelLaw) bool {
			return !f.config.Stationary && law != nil && law.cell.time != int32(p.t) && law.cell.action != modelAny
		}, kind: warning.ScarceData, text: "the target takes an action that the log has in that state only at other times, which stand in for it; if time matters, log more episodes"},
		{least: 0.05, in: func(_ *modelPass, law *modelLaw) bool { return law != nil && law.count < thinModelCell },
			kind: warning.ScarceData, text: fmt.Sprintf("the target takes an action whose outcomes were seen fewer than %d times, so the error bar may be too narrow; log more episodes", thinModelCell)},
	}
	p, blur, undecided, scarce := f.newPass(), 0.0, 0.0, false
	p.visit = func(law *modelLaw, flow []float64) {
		scarce = scarce || p.isScarce(law)
		for i := range gaps {
			gaps[i].met = gaps[i].met || gaps[i].in(p, law)
		}
		for _, j := range p.undecided {
			undecided += flow[j]
		}
		blur += p.blurOf(law, flow)
	}
	err := p.forward(ctx)
	if err == nil && scarce {
		if e.scarce, err = f.endsThrough(ctx, p.ends, (*modelPass).scarceShare); err == nil {
			e.unseen, err = f.endsThrough(ctx, p.ends, (*modelPass).unseenShare)
		}
	}
	if err != nil {
		return err
	}
	if undecided > 1e-9 {
		warn(warning.Input, "in the model the target has no action at %.3g steps an episode, where it is taken to choose at random; give it a rule for every state and return", undecided)
	}
	for _, gap := range gaps {
		if !gap.met {
			continue
		}
		// Mass is removed where it meets the gap, so that an episode counts once.
		p, met := f.newPass(), 0.0
		p.visit = func(law *modelLaw, flow []float64) {
			if gap.in(p, law) {
				for j, mass := range flow {
					met, flow[j] = met+mass, 0
				}
			}
		}
		if err := p.forward(ctx); err != nil {
			return err
		}
		if met > gap.least {
			warn(gap.kind, "with probability %.3g %s", met, gap.text)
		}
	}
	if blur > 0 {
		warn(warning.Approximate, "the model's returns take too many values, so they are rounded to grids; that keeps the mean, and adds noise of standard deviation %.2g, which the error bar leaves out", math.Sqrt(blur))
	}
	if !f.robust {
		warn(warning.Approximate, "the error bar of dm covers the noise in the model, but not a wrong model: if the logged state leaves out something that matters, the value is biased; compare it with dr")
	}
	if repair > 0.02 {
		warn(warning.UnevenWeights, "the distribution function of dr had to move by up to %.2g to be a valid one, a sign of noisy weights; log more episodes, or compare it with dm", repair)
	}
	return nil
}

// isScarce reports whether a law has few steps, or stands in for one that has none.
func (p *modelPass) isScarce(law *modelLaw) bool {
	return law != nil && (law.count < scarceModelCell || !p.config.Stationary && law.cell.time != int32(p.t))
}

func (p *modelPass) scarceShare(law *modelLaw) float64 {
	if p.isScarce(law) {
		return 1
	}
	return 0
}

// endsThrough returns the part of the final masses that comes by way of a share of each law.
func (f *modelFit) endsThrough(ctx context.Context, ends []float64, share func(*modelPass, *modelLaw) float64) ([]float64, error) {
	rest := f.newPass()
	rest.visit = func(law *modelLaw, flow []float64) { floats.Scale(1-share(rest, law), flow) }
	if err := rest.forward(ctx); err != nil {
		return nil, err
	}
	return floats.SubTo(rest.ends, ends, rest.ends), nil
}

// blurOf returns the variance that rounding adds to the return along a flow.
func (p *modelPass) blurOf(law *modelLaw, flow []float64) (blur float64) {
	if law == nil {
		return 0
	}
	for _, mass := range flow {
		blur += mass * law.blur * p.discounts[p.t] * p.discounts[p.t]
	}
	work := p.work // measuring does not count against the limit
	p.eachOutcome(law, func(_ int, probability float64, next int32, move []modelPlace) {
		onto := p.finals
		if next != modelEnd {
			onto = p.levels[p.t+1]
		}
		for j, mass := range flow {
			blur += probability * mass * onto.blur(move[j])
		}
	})
	p.work = work
	return blur
}
