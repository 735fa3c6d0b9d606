package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func searchMethod() methodEntry {
	return methodEntry{Entry{Name: "bpsr", Summary: "search for a behavior policy", Options: []Option{
		ChoiceOption("variant", []string{"pooled", "paper"}, "pool all episodes, or follow the paper's Algorithm 1"),
		FloatOption("defensive", bpsr.DefaultConfig().Defensive, "share of the episodes that the target itself runs"),
	}}, prepareSearch}
}

func prepareSearch(v Values, j *evaluateJob) (method, error) {
	if err := checkWeighted(j.episodes, 1); err != nil {
		return nil, err
	}
	each := j.episodes / len(j.policies)
	if each == 0 {
		return nil, fmt.Errorf("--episodes %d cannot be shared among %d policies; raise it", j.episodes, len(j.policies))
	}
	if j.flags.interval == intervalNames[riskmeasures.Band] {
		return nil, errors.New("--interval band needs episodes that do not depend on each other; use --save-behavior, then --method is with another --seed")
	}
	config := bpsr.Config{Paper: v.Text("variant") == "paper", Defensive: v.Float("defensive"), Start: j.behavior.policy}
	searches := make([]*bpsr.Agent, len(j.policies))
	for i, p := range j.policies {
		var err error
		if searches[i], err = bpsr.New(j.env.spec, p.policy, j.measures[0].measure, config); err != nil {
			return nil, err
		}
	}
	return func(ctx context.Context, s *session, runner *rollout.Runner, r *evaluateResult) error {
		episodes := make([]bpsr.Episodes, len(searches))
		for i, agent := range searches {
			runner.SetPosition(0) // common random numbers
			if err := s.searchBehavior(ctx, agent, runner, each); err != nil {
				return fmt.Errorf("policy %s: %w", j.policies[i].name, err)
			}
			episodes[i] = agent.Episodes()
		}
		r.basis = counted(each, "episode")
		if len(searches) > 1 {
			r.basis += " for each policy"
		}
		r.basis += ", the search for a behavior policy for " + printable(j.measures[0].name.String()) + " included"
		if err := r.addWeighted(ctx, j.policies, episodes, j.measures); err != nil || j.behavior.save == "" {
			return err
		}
		return policy.Save(j.behavior.save, searches[0].Policy())
	}, nil
}

func (s *session) searchBehavior(ctx context.Context, agent *bpsr.Agent, runner *rollout.Runner, episodes int) error {
	bar := s.showProgress("searching", episodes)
	defer bar.close()
	show := func(p agents.Progress) error {
		bar.set(p.Episodes)
		return nil
	}
	_, err := agents.Train(ctx, agent, runner, agents.Config{Episodes: episodes, Observers: []agents.Observer{show}})
	return err
}

// checkSave finds out before the search whether its policy could be saved.
func (f *behaviorFlags) checkSave(policies int) error {
	switch info, err := os.Stat(f.save); {
	case f.save == "":
		return nil
	case policies > 1:
		return errors.New("each --policy has its own behavior policy; give one")
	case !strings.EqualFold(filepath.Ext(f.save), ".json"):
		return errors.New("the name must end in .json, for --behavior to read it")
	case err == nil && info.IsDir():
		return errors.New("it is a folder; name a file")
	case err == nil && !f.force:
		return errors.New("it already exists; choose another name, or overwrite it with --force")
	}
	file, err := atomicfile.Create(f.save)
	if err == nil {
		file.Abort()
	}
	return err
}
