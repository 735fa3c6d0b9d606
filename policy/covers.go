package policy

import (
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
)

// CoversBox reports whether behavior has a density wherever target draws its
// actions, before they are clipped. A uniform density does not cover a Gaussian,
// whose draws leave the box. It is true of discrete actions, and of policies from
// other packages, unless they give the box of their draws by a method Reach() env.Space.
func CoversBox(behavior, target Policy) bool {
	if m, ok := target.(*Mixture); ok {
		return !slices.ContainsFunc(m.parts, func(part Policy) bool { return !CoversBox(behavior, part) })
	}
	if m, ok := behavior.(*Mixture); ok {
		return slices.ContainsFunc(m.parts, func(part Policy) bool { return CoversBox(part, target) })
	}
	given, wanted := reach(behavior), reach(target)
	for j := range min(given.Dim(), wanted.Dim()) {
		// A density cannot stand for a single point.
		onlyWantedIsPoint := wanted.Low[j] == wanted.High[j] && given.Low[j] != given.High[j]
		if wanted.Low[j] < given.Low[j] || wanted.High[j] > given.High[j] || onlyWantedIsPoint {
			return false
		}
	}
	return true
}

// reach returns the box in which p's draws fall, or no box if that is unknown.
func reach(p Policy) (box env.Space) {
	switch p := p.(type) {
	case *uniformBox:
		return p.box
	case interface{ Reach() env.Space }:
		return p.Reach()
	case *network:
		for j, low := range p.spec.Action.Low {
			high := p.spec.Action.High[j]
			if low < high {
				low, high = math.Inf(-1), math.Inf(1)
			}
			box.Low, box.High = append(box.Low, low), append(box.High, high)
		}
	}
	return box
}
