package cli

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/internal/program"
	"github.com/riskgym/riskgym/selection"
)

// selectProgram is the simulator behind select --problem exec.
type selectProgram struct{ *program.Program }

func startSelectProgram(ctx context.Context, v Values) (problem selection.Problem, err error) {
	config, err := programConfig(v)
	if err != nil {
		return problem, err
	}
	var hello struct {
		Alternatives []string `json:"alternatives"`
	}
	p, err := program.Start(ctx, config, "select", &hello)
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
	var reply struct {
		Draws []float64 `json:"draws"`
	}
	if err := p.Call(request, &reply); err != nil {
		return err
	}
	if len(reply.Draws) != len(outcomes) {
		return p.Fail(fmt.Errorf(`"draws" has %s; the request was for %d`, counted(len(reply.Draws), "number"), len(outcomes)))
	}
	copy(outcomes, reply.Draws)
	return nil
}
