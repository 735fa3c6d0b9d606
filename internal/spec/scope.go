package spec

import (
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
)

// A Scope decides which files a command of a sweep may read, and whether it may
// start a program. Outside a sweep it is nil, which allows everything.
type Scope struct {
	// Find returns the path of the file that the arguments call name.
	Find      func(name string) (path string, err error)
	AllowExec bool
}

// ErrNoInput is the error for a name that is no file within a scope.
var ErrNoInput = errors.New("there is no such file among the sweep's inputs")

// Locate returns the path at which to read a file that the user named.
func (sc *Scope) Locate(name string) (string, error) {
	switch {
	case sc == nil:
		return name, nil
	case name == "-":
		return "", errors.New("a sweep cannot read standard input; name a file")
	}
	return sc.Find(name)
}

// LocatePolicy is like locate, and also takes the folder of a run.
func (sc *Scope) LocatePolicy(name string) (string, error) {
	path, err := sc.Locate(name)
	if errors.Is(err, ErrNoInput) {
		if inFolder, folderErr := sc.Locate(name + "/" + PolicyFile); folderErr == nil {
			return inFolder, nil
		}
	}
	return path, err
}

// MeansFile reports whether text, which is no known name, is meant as a path.
func (sc *Scope) MeansFile(text string) bool {
	if sc == nil {
		return meansFile(text)
	}
	_, err := sc.LocatePolicy(text)
	return !errors.Is(err, ErrNoInput) || !IsWord(NameIn(text))
}

// admit refuses an entry that would start a program without leave.
func (sc *Scope) admit(e Entry) error {
	if sc != nil && e.StartsProgram && !sc.AllowExec {
		return fmt.Errorf("%s starts a program, which a worker does only with --allow-exec", e.Name)
	}
	return nil
}

// setFile sets an option that names a file within a scope. The name stays for
// output, and the constructor gets the path.
func (v Values) setFile(o Option, name string) error {
	path, err := v.entry.scope.Locate(name)
	switch {
	case err == nil:
		v.paths[o.Key] = path
	case o.orLabel:
	case len(o.Choices) > 0 && !v.entry.scope.MeansFile(name):
		return spelling.Unknown(o.Key, name, o.Choices)
	default:
		return fmt.Errorf("%s: %w", o.Key, err)
	}
	v.values[o.Key] = name
	return nil
}

// Path returns the path of an option that is a label or a file, if there is
// such a file.
func Path(v Values, key string) (path string, ok bool) {
	if v.entry.scope != nil {
		path, ok = v.paths[key]
		return path, ok
	}
	return v.Text(key), len(table.Files(v.Text(key))) > 0
}

// Scoped returns copies of the entries that obey the scope.
func Scoped[E any, P editable[E]](list []E, sc *Scope) []E {
	list = slices.Clone(list)
	for i := range list {
		P(&list[i]).edit().scope = sc
	}
	return list
}

// PolicyFile is the file that the folder of a run stands for.
const PolicyFile = "policy.json"
