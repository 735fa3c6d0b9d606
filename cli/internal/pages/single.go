package pages

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/spelling"
)

// Details is what a page shows of one run beyond its JSON. It is small, every
// part is optional, and all its numbers are finite.
type Details struct {
	Names     map[string]string `json:"names,omitempty"` // the short form of each spec
	Returns   []Returns         `json:"returns,omitempty"`
	Curve     []CurvePoint      `json:"curve,omitempty"`
	Policies  []Choices         `json:"policies,omitempty"`
	Prospects []Prospect        `json:"prospects,omitempty"`
	Weights   []Weights         `json:"weights,omitempty"`
}

// single is one run on its way to a page.
type single struct {
	result
	details Details
}

// Single returns the page of one run of train, evaluate or risk, from its JSON.
func Single(command string, output json.RawMessage, details Details) ([]byte, error) {
	s := &single{details: details}
	if err := json.Unmarshal(output, &s.result); err != nil {
		return nil, fmt.Errorf("report: %w", err)
	}
	if len(s.Results) == 0 {
		return nil, errors.New("report: the result holds no values")
	}
	p := &page{Title: "Risk report: " + s.name(s.subject()), Answer: s.answer(), Basis: s.basis(), Command: command}
	for _, warning := range first(s.Warnings, 10*maxMessages) {
		p.Warnings = append(p.Warnings, clip(warning, 2000))
	}
	if s.trained() {
		p.CommandNote = "Add --out and a new folder to save the policy and this report."
	}
	p.add(s.floorsSection())
	p.add(section{Title: "Values", Table: s.table(s.Results, "value")})
	if s.Verdict != "" {
		p.add(section{Title: "The learned policy less the logging one", Table: s.table(s.Gains, "gain")})
	} else {
		p.add(section{Title: "Each policy less " + s.name(s.Results[0].Policy), Table: s.table(s.Differences, "difference")})
	}
	p.add(returnsSection(details.Returns))
	learning := section{Title: "Policy"}
	if len(details.Curve) > 0 {
		learning = section{Title: "Learning", Figures: []figure{curveFigure(details.Curve, s.name(s.Results[0].Measure))}}
	}
	for _, c := range details.Policies {
		learning.Figures = append(learning.Figures, c.figure())
	}
	p.add(learning)
	p.add(s.fitsSection())
	p.add(s.Propensities.section())
	p.add(s.weightsSection())
	for _, prospect := range details.Prospects {
		p.add(prospect.section())
	}
	return p.html()
}

func (s *single) name(full string) string { return clip(cmp.Or(s.details.Names[full], full), 300) }

func (s *single) basis() string {
	basis := spelling.Counted(s.Episodes, "episode")
	switch {
	case s.Verdict != "":
		basis = fmt.Sprintf("Learned from %s, and scored on %s that learning never saw, by the estimator %s", spelling.Counted(s.LearnedFrom, "episode"), basis, s.name(s.Estimator))
	case s.trained():
		basis = fmt.Sprintf("Trained by %s for %s, with one seed", s.name(s.Agent), basis)
	case s.Data != "":
		basis = fmt.Sprintf("From a log of %s, by the estimator %s", basis, s.name(s.Estimator))
	case s.File != "":
		basis = "From " + spelling.Counted(s.Episodes, "row")
	case s.Episodes == 0:
		basis = "From the model"
	default:
		basis = fmt.Sprintf("From %s, by the method %s", basis, s.name(s.Method))
	}
	basis += ". Values are rewards: higher is better. Alpha is the share of the lower tail, the worst outcomes."
	if s.Losses {
		basis += " The column holds losses and was negated: a loss of 5 is shown as -5."
	}
	for _, note := range s.Notes {
		basis += " Note: " + note + "."
	}
	return basis
}

func (s *single) table(results []estimate, heading string) *table {
	t := &table{Names: 2, Head: []string{"measure", "policy", heading, percent(s.Confidence) + " interval"}}
	if s.Interval != "normal" {
		t.Head[3] += " (" + s.Interval + ")"
	}
	if !slices.ContainsFunc(results, func(e estimate) bool { return !e.Exact }) {
		t.Head[3] = "error"
	}
	results = slices.Clone(results)
	if s.trained() { // before, then after
		results = slices.Concat(results[len(results)/2:], results[:len(results)/2])
	}
	place := map[string]int{} // where each measure first stands
	for i, e := range slices.Backward(s.Results) {
		place[e.Measure] = i
	}
	slices.SortStableFunc(results, func(a, b estimate) int { return place[a.Measure] - place[b.Measure] })
	for _, e := range results {
		t.Rows = append(t.Rows, []string{s.name(e.Measure), s.name(e.Policy), e.number(), e.interval()})
	}
	if s.Results[0].Policy == "" {
		t.Names, t.Head = 1, slices.Delete(t.Head, 1, 2)
		for i := range t.Rows {
			t.Rows[i] = slices.Delete(t.Rows[i], 1, 2)
		}
	}
	return t
}
