package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// A scope decides which files a command of a sweep may read, and whether it may
// start a program. Outside a sweep it is nil, which allows everything.
type scope struct {
	// find returns the path of the file that the arguments call name.
	find      func(name string) (path string, err error)
	allowExec bool
}

// errNoInput is the error for a name that is no file within a scope.
var errNoInput = errors.New("there is no such file among the sweep's inputs")

// locate returns the path at which to read a file that the user named.
func (sc *scope) locate(name string) (string, error) {
	switch {
	case sc == nil:
		return name, nil
	case name == "-":
		return "", errors.New("a sweep cannot read standard input; name a file")
	}
	return sc.find(name)
}

// locatePolicy is like locate, and also takes the folder of a run.
func (sc *scope) locatePolicy(name string) (string, error) {
	path, err := sc.locate(name)
	if errors.Is(err, errNoInput) {
		if inFolder, folderErr := sc.locate(name + "/" + policyFile); folderErr == nil {
			return inFolder, nil
		}
	}
	return path, err
}

// meansFile reports whether text, which is no known name, is meant as a path.
func (sc *scope) meansFile(text string) bool {
	if sc == nil {
		return meansFile(text)
	}
	_, err := sc.locatePolicy(text)
	return !errors.Is(err, errNoInput) || !spec.IsWord(spec.Name(text))
}

// admit refuses an entry that would start a program without leave.
func (sc *scope) admit(e Entry) error {
	if sc != nil && e.StartsProgram && !sc.allowExec {
		return fmt.Errorf("%s starts a program, which a worker does only with --allow-exec", e.Name)
	}
	return nil
}

// setFile sets an option that names a file within a scope. The name stays for
// output, and the constructor gets the path.
func (v Values) setFile(o Option, name string) error {
	path, err := v.entry.scope.locate(name)
	switch {
	case err == nil:
		v.paths[o.Key] = path
	case o.orLabel:
	case len(o.Choices) > 0 && !v.entry.scope.meansFile(name):
		return spelling.Unknown(o.Key, name, o.Choices)
	default:
		return fmt.Errorf("%s: %w", o.Key, err)
	}
	v.values[o.Key] = name
	return nil
}

// file returns the path of an option that is a label or a file, if there is
// such a file.
func (v Values) file(key string) (path string, ok bool) {
	if v.entry.scope != nil {
		path, ok = v.paths[key]
		return path, ok
	}
	info, err := os.Stat(v.Text(key))
	return v.Text(key), err == nil && info.Mode().Type() != fs.ModeDir
}

// within returns a copy of the catalog whose entries obey the scope.
func (c Catalog) within(sc *scope) Catalog {
	c.Envs, c.Agents = scoped(c.Envs, sc), scoped(c.Agents, sc)
	c.Measures, c.Policies = scoped(c.Measures, sc), scoped(c.Policies, sc)
	c.OptimizeProblems, c.SelectProblems = scoped(c.OptimizeProblems, sc), scoped(c.SelectProblems, sc)
	c.DecideProblems = scoped(c.DecideProblems, sc)
	return c
}

func (e *Entry) setScope(sc *scope) { e.scope = sc }

func scoped[E any, P interface {
	*E
	setScope(*scope)
}](list []E, sc *scope) []E {
	list = slices.Clone(list)
	for i := range list {
		P(&list[i]).setScope(sc)
	}
	return list
}
