package catalog

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/selection"
)

// selectProgram is the simulator behind select --problem exec.
type selectProgram struct{ problemProgram }

func startSelectProgram(ctx context.Context, v Values) (problem selection.Problem, err error) {
	var hello struct {
		Alternatives []string `json:"alternatives"`
	}
	p, err := startProgram(ctx, v, "select", &hello)
	if err != nil {
		return problem, err
	}
	for _, name := range hello.Alternatives {
		problem.Alternatives = append(problem.Alternatives, selection.Alternative{Name: name})
	}
	problem.Simulator = selectProgram{p}
	return problem, nil
}

// Sample implements [selection.Simulator].
func (p selectProgram) Sample(_ context.Context, alternative int, seed uint64, outcomes []float64) error {
	request := struct {
		Alternative int    `json:"alternative"`
		Count       int    `json:"count"`
		Seed        uint64 `json:"seed"`
	}{alternative, len(outcomes), seed >> 11} // 53 bits are exact in any reader of JSON
	got, err := p.draws(request)
	if err != nil {
		return err
	}
	if len(got) != len(outcomes) {
		return p.Fail(fmt.Errorf(`"draws" has %s; the request was for %d`, spelling.Counted(len(got), "number"), len(outcomes)))
	}
	copy(outcomes, got)
	return nil
}
