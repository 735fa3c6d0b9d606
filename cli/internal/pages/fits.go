package pages

import "fmt"

// outcomeFit is how well the regressions behind one estimate of dm or dr predict.
type outcomeFit struct {
	Policy, Measure  string
	Trees, Explained float64
}

func (s *single) fitsSection() section {
	if len(s.Fits) == 0 {
		return section{}
	}
	fits := &table{Names: 2, Head: []string{"policy", "measure", "trees beside the linear model", "variance explained"}}
	for _, f := range s.Fits {
		fits.Rows = append(fits.Rows, []string{s.name(f.Policy), s.name(f.Measure), fmt.Sprintf("%.0f", f.Trees), fmt.Sprintf("%.0f%%", 100*max(f.Explained, 0))})
	}
	return section{Title: "Outcome models", Table: fits, Note: "Each is scored on episodes that it has not seen. A poor fit widens the interval of dr, but biases dm."}
}
