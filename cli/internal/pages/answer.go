package pages

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/warning"
)

// answer is the sentence that leads the page of one run.
func (s *single) answer() string {
	if s.Verdict != "" && len(s.Gains) > 0 {
		return fmt.Sprintf("%s: %s. Its gain in %s is %s%s", VerdictWords(s.Verdict), clip(s.Reason, 300), s.name(s.Gains[0].Measure), s.describe(s.Gains[0]), s.caution())
	}
	if s.trained() {
		return s.trainingAnswer()
	}
	measure := s.Results[0].Measure
	if tail := slices.IndexFunc(s.Results, func(e estimate) bool { return strings.HasPrefix(e.Measure, "cvar:") }); measure == "mean" && tail >= 0 {
		measure = s.Results[tail].Measure // the defaults start with the mean, but the question is one of risk
	}
	rivals := slices.DeleteFunc(slices.Clone(s.Results), func(e estimate) bool { return e.Measure != measure })
	slices.SortStableFunc(rivals, func(a, b estimate) int { return cmp.Compare(b.Value, a.Value) })
	best, subject := rivals[0], s.name(s.subject())
	var answer string
	switch {
	case len(rivals) > 1:
		answer = fmt.Sprintf("On %s, %s has the highest %s, %s%s", subject, s.name(best.Policy), s.name(measure), s.describe(best), s.verdict(rivals))
	case best.Policy != "":
		answer = fmt.Sprintf("On %s, the policy %s has a %s of %s", subject, s.name(best.Policy), s.name(measure), s.describe(best))
	case s.Column != "":
		answer = fmt.Sprintf("The column “%s” of %s has a %s of %s", clip(s.Column, 200), subject, s.name(measure), s.describe(best))
	default:
		answer = fmt.Sprintf("The returns in %s have a %s of %s", subject, s.name(measure), s.describe(best))
	}
	if slices.ContainsFunc(s.Diagnostics, func(d diagnosis) bool { return d.CannotTell }) {
		return "These episodes cannot tell, so do not rely on what follows. " + answer + "."
	}
	if slices.Contains(s.Kinds, warning.Disagreement) {
		return "The estimators disagree, so do not rely on what follows. " + answer + s.caution()
	}
	return answer + s.caution()
}

// VerdictWords puts the verdict on a policy from a log into a sentence without an end.
func VerdictWords(verdict string) string {
	if verdict == "better" || verdict == "worse" {
		return "The learned policy is " + verdict + " than the logging policy"
	}
	return "This log cannot tell whether the learned policy is better"
}

func (s *single) trainingAnswer() string {
	after, before := s.Results[0], s.Results[len(s.Results)/2]
	verb, problem, measure := "moved", brief(s.name(s.Env)), brief(s.name(after.Measure))
	switch {
	case after.Lower > before.Upper:
		verb = "raised"
	case after.Upper < before.Lower:
		verb = "lowered"
	case after.Value == before.Value:
		return fmt.Sprintf("On %s, training left %s at %s%s", problem, measure, s.describe(after), s.floorsClause()+s.caution())
	}
	answer := fmt.Sprintf("On %s, training %s %s from %s to %s", problem, verb, measure, before.number(), s.describe(after))
	if verb == "moved" {
		answer += ", which may be chance"
	}
	return answer + s.floorsClause() + s.caution()
}

// verdict says whether the first of the rivals is clearly ahead: by the paired
// difference where there is one, and otherwise by intervals that do not meet.
func (s *single) verdict(rivals []estimate) string {
	best, base := rivals[0], s.Results[0].Policy
	for _, other := range rivals[1:] {
		ahead := best.Lower > other.Upper
		for _, d := range s.Differences {
			switch {
			case d.Measure != best.Measure:
			case other.Policy == base && d.Policy == best.Policy:
				ahead = d.Lower > 0
			case best.Policy == base && d.Policy == other.Policy:
				ahead = d.Upper < 0
			}
		}
		if !ahead {
			return ", but it is not clearly above " + s.name(other.Policy)
		}
	}
	return ""
}

func (s *single) describe(e estimate) string {
	if e.Exact {
		return e.number() + " (exact)"
	}
	if !e.Lower.defined() && !e.Upper.defined() {
		return e.number() + " (no interval)"
	}
	return fmt.Sprintf("%s (%s interval %s)", e.number(), percent(s.Confidence), e.interval())
}

// caution ends the sentence.
func (s *single) caution() string {
	if len(s.Warnings) > 0 {
		return "; see the " + strings.TrimPrefix(spelling.Counted(len(s.Warnings), "warning"), "1 ") + " below."
	}
	return "."
}
