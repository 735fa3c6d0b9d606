package warning

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

// gravity lists the kinds from the gravest: first that a value may be of something else
// than was meant, then that it may be biased, then that its error bar may be too narrow.
var gravity = []Kind{
	NotFinite, Input, NoOverlap, Disagreement, Propensities, Dependent, CarryOver, CutOff, FloorMissed, NotLearned, Incomplete,
	ThinTail, FewSamples, UnevenWeights, NoErrorBar, HeavyTail, UnseenOutcomes, ScarceData,
	TooClose, NotConverged, LocalOptimum, Setting, Other, Approximate, Unseeded, SharedState, Checkpoint,
}

var (
	// These kinds are all signs that a value rests on too few samples.
	scant = []Kind{ThinTail, FewSamples, UnevenWeights, HeavyTail}

	// Each of these is one cause, however it is worded. Other kinds have a cause for each wording.
	oneCause = append([]Kind{NoOverlap, Disagreement, Propensities, Dependent, UnseenOutcomes, ScarceData}, scant...)
)

// Ranked returns the warnings with the gravest first: the decisive ones, and then by kind.
// A kind that this package does not know counts as grave.
func (l List) Ranked() List {
	rank := func(w Warning) int {
		if w.Decisive {
			return -2
		}
		return slices.Index(gravity, w.Kind)
	}
	l = slices.Clone(l)
	slices.SortStableFunc(l, func(a, b Warning) int { return cmp.Compare(rank(a), rank(b)) })
	return l
}

// Merged returns the warnings ranked, and one for each cause, which names all that it is about.
func (l List) Merged() (merged List) {
	var causes []List
	var kept List
	for _, w := range l.Ranked() {
		if slices.ContainsFunc(kept, func(graver Warning) bool { return graver.covers(w) && graver.explains(w) }) {
			continue
		}
		kept = append(kept, w)
		i := slices.IndexFunc(causes, func(c List) bool { return c[0].sameCause(w) && c[0].Decisive == w.Decisive })
		if i < 0 {
			i, causes = len(causes), append(causes, nil)
		}
		causes[i] = append(causes[i], w)
	}
	for _, cause := range causes {
		merged = append(merged, cause.asOne())
	}
	return merged
}

// Besides returns the warnings whose causes are not among those given, whatever they are about.
func (l List) Besides(given List) List {
	return slices.DeleteFunc(slices.Clone(l), func(w Warning) bool {
		return slices.ContainsFunc(given, func(g Warning) bool { return g.explains(w) })
	})
}

// covers reports whether w is about all that the other is about. With no subject it is about everything.
func (w Warning) covers(other Warning) bool {
	return w.part+w.whole == "" || w.whole == other.whole && (w.part == "" || w.part == other.part)
}

func (w Warning) sameCause(other Warning) bool {
	return w.Kind == other.Kind && (slices.Contains(oneCause, w.Kind) || w.wording() == other.wording())
}

// explains reports whether the other warning adds nothing to w.
func (w Warning) explains(other Warning) bool {
	if w.Decisive && w.Kind != Disagreement && !other.Decisive && (other.Kind == ScarceData || other.Kind == UnseenOutcomes || slices.Contains(scant, other.Kind)) {
		return true
	}
	return w.sameCause(other) || slices.Contains(scant, w.Kind) && slices.Contains(scant, other.Kind)
}

// wording returns the text without its figures.
func (w Warning) wording() string {
	return strings.Join(strings.FieldsFunc(w.text(), func(r rune) bool { return unicode.IsDigit(r) || r == '.' }), "")
}

// asOne gives the first warning of a cause. Those with other figures are named after it.
func (l List) asOne() Warning {
	if len(l) == 1 {
		return l[0]
	}
	var same, others List
	for _, w := range l {
		if w.text() == l[0].text() {
			same = append(same, w)
		} else {
			others = append(others, w)
		}
	}
	w := Warning{Kind: l[0].Kind, Message: l[0].text(), Decisive: l[0].Decisive}
	if names := others.subjects(); names != "" {
		w.Message += " (likewise " + names + ")"
	}
	return List{w}.About(same.subjects())[0]
}

// subjects names what the warnings are about, each whole once.
func (l List) subjects() string {
	var wholes, names []string
	parts := map[string][]string{}
	for _, w := range l {
		if parts[w.whole] == nil {
			wholes = append(wholes, w.whole)
		}
		parts[w.whole] = append(parts[w.whole], w.part)
	}
	for _, whole := range wholes {
		if name := subject(listed(parts[whole]), whole); name != "" {
			names = append(names, name)
		}
	}
	if len(names) < len(l) {
		return strings.Join(names, ", and ")
	}
	return listed(names)
}

func listed(names []string) string {
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return strings.Join(names, "")
}
