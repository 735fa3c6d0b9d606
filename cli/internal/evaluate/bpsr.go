package evaluate

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/bpsr"
	"github.com/riskgym/riskgym/cli/internal/estimates"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/rollout"
)

func searchMethod() MethodEntry {
	return MethodEntry{spec.Entry{Name: "bpsr", Summary: "search for a behavior policy", Options: []spec.Option{
		spec.ChoiceOption("variant", []string{"pooled", "paper"}, "pool all episodes, or follow the paper's Algorithm 1"),
		spec.FloatOption("defensive", bpsr.DefaultConfig().Defensive, "share of the episodes that the target itself runs"),
	}}, prepareSearch}
}

func prepareSearch(v spec.Values, j *job) (method, error) {
	if err := checkWeighted(j.Episodes, 1); err != nil {
		return nil, err
	}
	each := j.Episodes / len(j.Policies)
	if each == 0 {
		return nil, fmt.Errorf("--episodes %d cannot be shared among %d policies; raise it", j.Episodes, len(j.Policies))
	}
	if j.flags.Interval == estimates.IntervalNames[riskmeasures.Band] {
		return nil, errors.New("--interval band needs episodes that do not depend on each other; use --save-behavior, then --method is with another --seed")
	}
	config := bpsr.Config{Paper: v.Text("variant") == "paper", Defensive: v.Float("defensive"), Start: j.behavior.Policy}
	searches := make([]*bpsr.Agent, len(j.Policies))
	for i, p := range j.Policies {
		var err error
		if searches[i], err = bpsr.New(j.env.Spec, p.Policy, j.Measures[0].Measure, config); err != nil {
			return nil, err
		}
	}
	return func(ctx context.Context, s *session.Session, runner *rollout.Runner, r *Result) error {
		episodes := make([]bpsr.Episodes, len(searches))
		for i, agent := range searches {
			runner.SetPosition(0) // common random numbers
			if err := searchBehavior(ctx, s, agent, runner, each); err != nil {
				return fmt.Errorf("policy %s: %w", j.Policies[i].Name, err)
			}
			episodes[i] = agent.Episodes()
		}
		r.basis = spelling.Counted(each, "episode")
		if len(searches) > 1 {
			r.basis += " for each policy"
		}
		r.basis += ", the search for a behavior policy for " + render.Printable(j.Measures[0].Name.String()) + " included"
		if err := r.AddWeighted(ctx, j.Policies, episodes, j.Measures); err != nil || j.behavior.save == "" {
			return err
		}
		return policy.Save(j.behavior.save, searches[0].Policy())
	}, nil
}

func searchBehavior(ctx context.Context, s *session.Session, agent *bpsr.Agent, runner *rollout.Runner, episodes int) error {
	bar := s.ShowProgress("searching", episodes)
	defer bar.Close()
	show := func(p agents.Progress) error {
		bar.Set(p.Episodes)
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
