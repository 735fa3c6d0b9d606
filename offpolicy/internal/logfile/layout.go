package logfile

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/feature"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
)

var (
	roles         = []string{"episode", "step", "state", "action", "reward", "propensity", "log_propensity", "allowed", "discount", "done", "cluster"}
	componentRole = regexp.MustCompile(`^(state|action)_(0|[1-9][0-9]*)$`)
)

// formatColumn is reserved for a log that this version would misread. Version 1 lacks it.
const formatColumn = "riskgym_format"

// layout holds the column of each role, or -1.
type layout struct {
	episode, step, state, action, reward, propensity, allowed, discount int

	cluster int

	inLogs                    bool  // propensity is the column of its logarithm
	lack                      error // of a column for the propensity
	stateVector, actionVector []int
	targets, answers          []int
	done                      []int
	named                     []int         // the columns of features
	features                  []env.Feature // with only a name, and a kind if that is given
	doneNames                 []string
}

// grouped reports whether anything makes episodes of several rows.
func (at *layout) grouped() bool { return at.episode >= 0 || at.done != nil }

// used lists the columns that have a role.
func (at *layout) used() []int {
	return slices.Concat([]int{at.episode, at.step, at.state, at.action, at.reward, at.propensity, at.allowed, at.discount, at.cluster},
		at.stateVector, at.named, at.actionVector, at.targets, at.answers, at.done)
}

func (c Config) validate() error {
	for _, role := range slices.Sorted(maps.Keys(c.Columns)) {
		if !slices.Contains(roles, role) && !componentRole.MatchString(role) {
			return spelling.Unknown("column role", role, roles)
		}
	}
	if c.MaxBytes < 0 {
		return fmt.Errorf("MaxBytes is %d; it must be positive, or 0 for the default", c.MaxBytes)
	}
	if !(c.Discount >= 0 && c.Discount <= 1) {
		return fmt.Errorf("the discount is %v; it must be in (0, 1]", c.Discount)
	}
	return nil
}

// wanted lists the names that tell the header from a title.
func (c Config) wanted() []string {
	named := slices.DeleteFunc(slices.Sorted(maps.Values(c.Columns)), func(name string) bool { return name == "" })
	if done := c.Columns["done"]; strings.Contains(done, "/") {
		named = append(named, strings.Split(done, "/")...)
	}
	for _, role := range roles {
		named = append(named, listNames[role]...)
	}
	return slices.Concat(roles, named, c.Targets, c.ActionColumns, feature.Wanted(c.Columns["state"], c.Features))
}

func lackOfPropensities(r *table.Reader) error {
	_, err := r.Require("propensity")
	if err == nil {
		err = fmt.Errorf("%s has no column for the role propensity", r.Name())
	}
	return fmt.Errorf("%w (map the role to the logging policy's probability of each action, as in propensity=NAME; "+
		"if that was not logged, add --estimate-propensity, or use --estimator dm)", err)
}

func locate(r *table.Reader, config Config) (layout, error) {
	if _, later := r.Find(formatColumn); later {
		return layout{}, fmt.Errorf("%s has the column %s, so a newer riskgym wrote it; this one reads only logs of version 1, so upgrade it", r.Name(), formatColumn)
	}
	at := layout{discount: -1}
	mapped, err := at.locateFeatures(r, config)
	if err != nil {
		return at, err
	}
	f := table.NewRoles(r, mapped)
	at.episode, at.step, at.reward, at.allowed = f.Optional("episode"), f.Optional("step"), f.Need("reward"), f.Allowed()
	if at.cluster = -1; config.Columns["cluster"] != "" { // never by its name alone, like done
		at.cluster = f.Optional("cluster")
	}
	for _, name := range f.Several("done") { // never by its name alone, which would change what older calls mean
		at.done, at.doneNames = append(at.done, f.Named(name)), append(at.doneNames, name)
	}
	at.state, at.stateVector = f.Point("state")
	at.action, at.actionVector = f.Point("action")
	if config.Discount == 0 {
		at.discount = f.Optional("discount")
	}
	// The logarithm wins, as it cannot underflow, unless the other is asked for.
	if at.propensity = f.Optional("log_propensity"); at.propensity >= 0 && config.Columns["propensity"] == "" {
		at.inLogs = true
	} else if at.propensity = f.Optional("propensity"); at.propensity < 0 {
		at.lack = lackOfPropensities(r)
	}
	for _, name := range config.Targets {
		at.targets = append(at.targets, f.Named(name))
	}
	switch {
	case f.Fault() != nil:
		return at, f.Fault()
	case at.lack != nil && config.NeedPropensities:
		return at, at.lack
	case at.action >= 0 && at.actionVector != nil:
		return at, fmt.Errorf("%s has both an action and the components of one; keep one of the two", r.Name())
	case at.allowed >= 0 && at.action < 0 && at.actionVector == nil:
		f.Need("action")
	}
	return at, cmp.Or(f.Fault(), at.joinFeatures(r))
}
