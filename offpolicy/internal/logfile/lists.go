package logfile

import (
	"cmp"
	"maps"
	"slices"

	"github.com/riskgym/riskgym/internal/table"
)

// listNames are what a role's list may be called besides the role: its plural, and RLlib's name.
var listNames = map[string][]string{
	"state": {"states"}, "action": {"actions"}, "reward": {"rewards"},
	"propensity": {"propensities", "action_prob"}, "log_propensity": {"log_propensities", "action_logp"},
}

// bySteps returns a table with a row for each step, and how to read it. That is t itself,
// unless its rewards are lists, and so are its propensities or, if it has none, its actions:
// then each of its rows is an episode, or several if a role says so.
func bySteps(t *table.Reader, config Config) (*table.Reader, Config) {
	lists := map[string]string{}
	for role, others := range listNames {
		names := append([]string{role}, others...)
		if name, mapped := config.Columns[role]; mapped {
			names = []string{name}
		} else if _, ok := t.Find(role); ok {
			names = names[:1]
		}
		if i := slices.IndexFunc(names, t.HasList); i >= 0 && names[i] != "" {
			lists[role] = names[i]
		}
	}
	second := lists["propensity"] + lists["log_propensity"]
	if _, ok := t.Find(cmp.Or(config.Columns["propensity"], "propensity"), cmp.Or(config.Columns["log_propensity"], "log_propensity")); !ok {
		second += lists["action"]
	}
	if lists["reward"] == "" || second == "" {
		return t, config
	}
	steps := t.Explode(lists["reward"], cmp.Or(lists["state"], config.Columns["state"], "state"))
	maps.Copy(lists, config.Columns)
	if _, named := steps.Find("episode"); lists["episode"] == "" && !named {
		lists["episode"] = table.ListRow
	}
	config.Columns = lists
	return steps, config
}
