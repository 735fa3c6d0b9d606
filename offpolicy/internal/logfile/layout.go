package logfile

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
)

var (
	roles         = []string{"episode", "step", "state", "action", "reward", "propensity", "log_propensity", "allowed", "discount", "done"}
	componentRole = regexp.MustCompile(`^(state|action)_(0|[1-9][0-9]*)$`)
)

// formatColumn is reserved for a log that this version would misread. Version 1 lacks it.
const formatColumn = "riskgym_format"

// indexName stands for a first column that has no name, as pandas writes its index.
const indexName = "index"

// layout holds the column of each role, or -1.
type layout struct {
	episode, step, state, action, reward, propensity, allowed, discount int

	inLogs                    bool // propensity is the column of its logarithm
	stateVector, actionVector []int
	targets                   []int
	done                      []int
	doneNames                 []string
}

// grouped reports whether anything makes episodes of several rows.
func (at *layout) grouped() bool { return at.episode >= 0 || at.done != nil }

// used lists the columns that have a role.
func (at *layout) used() []int {
	return slices.Concat([]int{at.episode, at.step, at.state, at.action, at.reward, at.propensity, at.allowed, at.discount},
		at.stateVector, at.actionVector, at.targets, at.done)
}

// locator finds columns, and keeps the first error.
type locator struct {
	*table.Reader
	mapped map[string]string
	err    error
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
	return slices.Concat(roles, named, c.Targets)
}

func locate(r *table.Reader, config Config) (layout, error) {
	if _, later := r.Find(formatColumn); later {
		return layout{}, fmt.Errorf("%s has the column %s, so a newer riskgym wrote it; this one reads only logs of version 1, so upgrade it", r.Name(), formatColumn)
	}
	f := &locator{Reader: r, mapped: config.Columns}
	at := layout{episode: f.find("episode"), step: f.find("step"), reward: f.need("reward"), allowed: f.find("allowed"), discount: -1}
	for _, name := range f.several(f.mapped["done"]) { // never by its name alone, which would change what older calls mean
		at.done, at.doneNames = append(at.done, f.require(name)), append(at.doneNames, name)
	}
	at.state, at.stateVector = f.point("state")
	at.action, at.actionVector = f.point("action")
	if config.Discount == 0 {
		at.discount = f.find("discount")
	}
	// The logarithm wins, as it cannot underflow, unless the other is asked for.
	if at.propensity = f.find("log_propensity"); at.propensity >= 0 && f.mapped["propensity"] == "" {
		at.inLogs = true
	} else {
		at.propensity = f.need("propensity")
	}
	for _, name := range config.Targets {
		at.targets = append(at.targets, f.require(name))
	}
	_, listed := f.Find(cmp.Or(f.mapped["allowed"], "allowed") + "_0")
	if name, mapped := f.mapped["allowed"]; mapped && name == "" {
		listed = false
	}
	switch {
	case f.err != nil:
		return at, f.err
	case listed && at.allowed < 0:
		return at, fmt.Errorf(`%s has the allowed actions as a list or in several columns; join their labels with "/" in one, as in 0/2`, r.Name())
	case at.action >= 0 && at.actionVector != nil:
		return at, fmt.Errorf("%s has both an action and the components of one; keep one of the two", r.Name())
	case at.allowed >= 0 && at.action < 0 && at.actionVector == nil:
		f.need("action")
	}
	return at, f.err
}

func (f *locator) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

// several returns the names that are joined by "/", unless a column is called so.
func (f *locator) several(names string) []string {
	if names == "" {
		return nil
	}
	if _, ok := f.Find(names); ok {
		return []string{names}
	}
	return strings.Split(names, "/")
}

// checkSigns refuses a name with a minus that its column lacks. Names are matched without
// their hyphens, so the minus would be dropped.
func checkSigns(t *table.Reader, mapped map[string]string) error {
	for _, role := range slices.Sorted(maps.Keys(mapped)) {
		name := mapped[role]
		bare := strings.TrimLeft(name, "-− ")
		if column, ok := t.Find(name); bare == name || ok && strings.IndexAny(t.Columns()[column], "-−") == 0 {
			continue
		}
		if role == "reward" {
			return fmt.Errorf("%s has no column %q, and a name cannot be negated; if it holds losses, use %s with --losses", t.Name(), name, mapping(role, bare))
		}
		return fmt.Errorf("%s has no column %q, and a name cannot be negated; only rewards can be, by --losses", t.Name(), name)
	}
	return nil
}

func (f *locator) require(name string) int {
	if _, ok := f.Find(name); !ok && name == indexName && f.Columns()[0] == "" {
		return 0
	}
	column, err := f.Require(name)
	f.fail(err)
	return column
}

// find returns the column of an optional role.
func (f *locator) find(role string) int {
	if name, ok := f.mapped[role]; ok {
		if name == "" {
			return -1
		}
		return f.require(name)
	}
	column, ok := f.Find(role)
	if !ok {
		return -1
	}
	for _, name := range f.mapped { // it has been given another role
		if other, _ := f.Find(name); name != "" && other == column {
			return -1
		}
	}
	return f.require(role)
}

func (f *locator) need(role string) int {
	column := f.find(role)
	if column < 0 {
		if _, err := f.Require(role); err != nil {
			f.fail(fmt.Errorf("%w (map the role to a column, as in %s=NAME)", err, role))
		}
		f.fail(fmt.Errorf("%s needs a column for the role %s; map it to one, as in %s=NAME", f.Name(), role, role))
	}
	return column
}

// point returns the columns of an index and of a vector. A role that is mapped
// to NAME also finds NAME_0, NAME_1 and so on.
func (f *locator) point(role string) (index int, vector []int) {
	stem, mapped := f.mapped[role]
	if !mapped {
		stem = role
	} else if stem == "" {
		return -1, nil
	}
	component := func(j int) int {
		suffix := "_" + strconv.Itoa(j)
		if _, ok := f.mapped[role+suffix]; ok || !mapped {
			return f.find(role + suffix)
		}
		column, _ := f.Find(stem + suffix)
		return column
	}
	for column := component(0); column >= 0; column = component(len(vector)) {
		vector = append(vector, column)
	}
	if len(vector) > 0 && component(len(vector)+1) >= 0 {
		f.fail(fmt.Errorf("%s has %s_%d but no %s_%d; number the components from 0 without a gap", f.Name(), stem, len(vector)+1, stem, len(vector)))
	}
	if _, ok := f.Find(stem); !ok && vector != nil {
		return -1, vector
	}
	return f.find(role), vector
}
