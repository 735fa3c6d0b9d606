package riskgym

import (
	"context"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/rollout"
	"github.com/riskgym/riskgym/warning"
)

func (j *job) verdict(context.Context, *rollout.Runner, agents.Config, agents.Curve) (list warning.List) {
	if learned, first := j.result.Policies[0].Estimates[0], j.result.Policies[1].Estimates[0]; learned.Upper < first.Lower {
		list.Addf(warning.NotLearned, "the learned policy scores below the first; raise --episodes, or try another --agent")
	}
	return list
}
