package table

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// IndexName stands for a first column that has no name, as pandas writes its index.
const IndexName = "index"

// Roles finds the column of each role: the one that the user mapped it to, or else the
// one of its name. It keeps the first error for [Roles.Fault].
type Roles struct {
	*Reader
	mapped map[string]string
	fault  error
}

// NewRoles returns the roles of r's columns. A role that is mapped to "" has none.
func NewRoles(r *Reader, mapped map[string]string) *Roles { return &Roles{Reader: r, mapped: mapped} }

// Fault returns the first error in finding a column.
func (f *Roles) Fault() error { return f.fault }

func (f *Roles) fail(err error) {
	if f.fault == nil {
		f.fault = err
	}
}

// Several returns the names, joined by "/", that a role is mapped to, unless a column is called so.
func (f *Roles) Several(role string) []string {
	names := f.mapped[role]
	if names == "" {
		return nil
	}
	if _, ok := f.Find(names); ok {
		return []string{names}
	}
	return strings.Split(names, "/")
}

// CheckSigns refuses a name with a minus that its column lacks. Names are matched without
// their hyphens, so the minus would be dropped.
func CheckSigns(t *Reader, mapped map[string]string) error {
	for _, role := range slices.Sorted(maps.Keys(mapped)) {
		name := mapped[role]
		bare := strings.TrimLeft(name, "-− ")
		if column, ok := t.Find(name); bare == name || ok && strings.IndexAny(t.Columns()[column], "-−") == 0 {
			continue
		}
		if role == "reward" {
			return fmt.Errorf("%s has no column %q, and a name cannot be negated; if it holds losses, use %s with --losses", t.Name(), name, Mapping(role, bare))
		}
		return fmt.Errorf("%s has no column %q, and a name cannot be negated; only rewards can be, by --losses", t.Name(), name)
	}
	return nil
}

// Named returns a column that must be there.
func (f *Roles) Named(name string) int {
	if _, ok := f.Find(name); !ok && name == IndexName && f.Columns()[0] == "" {
		return 0
	}
	column, err := f.Require(name)
	f.fail(err)
	return column
}

// Optional returns the column of a role, or -1.
func (f *Roles) Optional(role string) int {
	if name, ok := f.mapped[role]; ok {
		if name == "" {
			return -1
		}
		return f.Named(name)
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
	return f.Named(role)
}

// Need returns the column of a role that must have one.
func (f *Roles) Need(role string) int {
	column := f.Optional(role)
	if column < 0 {
		if _, err := f.Require(role); err != nil {
			f.fail(fmt.Errorf("%w (map the role to a column, as in %s=NAME)", err, role))
		}
		f.fail(fmt.Errorf("%s needs a column for the role %s; map it to one, as in %s=NAME", f.Name(), role, role))
	}
	return column
}

// Point returns the columns of an index and of a vector. A role that is mapped
// to NAME also finds NAME_0, NAME_1 and so on.
func (f *Roles) Point(role string) (index int, vector []int) {
	stem, mapped := f.mapped[role]
	if !mapped {
		stem = role
	} else if stem == "" {
		return -1, nil
	}
	component := func(j int) int {
		suffix := "_" + strconv.Itoa(j)
		if _, ok := f.mapped[role+suffix]; ok || !mapped {
			return f.Optional(role + suffix)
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
	return f.Optional(role), vector
}

// Allowed returns the column of the allowed actions, or -1.
func (f *Roles) Allowed() int {
	column := f.Optional("allowed")
	name, mapped := f.mapped["allowed"]
	if _, listed := f.Find(cmp.Or(name, "allowed") + "_0"); listed && column < 0 && (name != "" || !mapped) {
		f.fail(fmt.Errorf(`%s has the allowed actions as a list or in several columns; join their labels with "/" in one, as in 0/2`, f.Name()))
	}
	return column
}

var plainName = regexp.MustCompile(`^[\pL\pN_./-]+$`)

// Mapping returns the flag that gives a column a role, as a shell takes it.
func Mapping(role, name string) string {
	if plainName.MatchString(name) {
		return fmt.Sprintf("--columns %s=%s", role, name)
	}
	return fmt.Sprintf("--columns '%s=%.60q'", role, name)
}
