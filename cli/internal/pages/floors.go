package pages

import "fmt"

// floor is how a policy stands to a floor.
type floor struct {
	estimate
	AtLeast float64 `json:"at_least"`
	Verdict string
}

func (s *single) floorName(f floor) string { return fmt.Sprint(s.name(f.Measure), " ≥ ", f.AtLeast) }

// floorsClause goes on with the answer's sentence.
func (s *single) floorsClause() (clause string) {
	for _, f := range first(s.Floors, maxMessages) {
		clause += fmt.Sprintf("; the floor %s is %s", s.floorName(f), clip(f.Verdict, 50))
	}
	return clause
}

func (s *single) floorsSection() section {
	t := &table{Names: 2, Head: []string{"floor", "verdict", "value", percent(s.Confidence) + " interval"}}
	for _, f := range s.Floors {
		t.Rows = append(t.Rows, []string{s.floorName(f), clip(f.Verdict, 50), f.number(), f.interval()})
	}
	return section{Title: "Floors", Table: t}
}
