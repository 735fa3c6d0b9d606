package sweep

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/policy"
)

// sweepCommands are the commands that a sweep may run.
var sweepCommands = []string{"train", "evaluate", "optimize", "select", "solve", "frontier"}

// Execute runs one command of a sweep, which it does not trust. The command
// reads only the files, which map each input's name to a path, and writes only in
// a folder under workDir that is gone afterwards. Calls may share a workDir.
func Execute(ctx context.Context, parts catalog.Catalog, run remote.Run, files map[string]string, workDir string, allowExec bool) remote.Outcome {
	x := &execution{files: files, workDir: workDir, linked: map[string]string{}}
	defer func() { os.RemoveAll(x.dir) }()
	outcome := remote.Outcome{Key: run.Key}
	if err := x.execute(ctx, scopedSession(parts, &spec.Scope{Find: x.find, AllowExec: allowExec}), run.Args, &outcome); err != nil {
		outcome = remote.Outcome{Key: run.Key, Status: session.ExitStatus(ctx, err), Error: respell(err.Error(), x.linked)}
		if x.fault != nil && outcome.Status == session.StatusBadInput {
			outcome.Status = session.StatusFailed
		}
	}
	return outcome
}

// scopedSession returns a silent session with one worker.
func scopedSession(parts catalog.Catalog, sc *spec.Scope) *session.Session {
	s := session.New(within(parts, sc), nil, io.Discard, io.Discard)
	s.Scope, s.Workers = sc, 1
	return s
}

// execution is the files of one run.
type execution struct {
	files   map[string]string
	workDir string
	dir     string            // made when it is first needed
	linked  map[string]string // the path in dir of each name that was read
	fault   error             // of this machine, and not of the input
}

func (x *execution) execute(ctx context.Context, s *session.Session, args []string, into *remote.Outcome) (err error) {
	defer session.CatchPanic(&err)
	if err := checkRunArgs(args); err != nil {
		return session.BadInput(err)
	}
	defer s.Close()
	prepared, err := prepareRun(ctx, s, args)
	if err != nil {
		return err
	}
	result, err := prepared.Run(ctx, s)
	if err == nil {
		err = s.Finish(result)
	}
	if err != nil {
		return err
	}
	if into.Result, err = json.Marshal(result); err != nil {
		return err
	}
	for name, path := range x.linked { // a constructor may quote the path that it read
		into.Result = bytes.ReplaceAll(into.Result, inJSON(path), inJSON(name))
	}
	if trained, ok := prepared.(interface{ Learned() policy.Policy }); ok {
		path, err := x.path(session.PolicyFile)
		if err != nil {
			return err
		}
		if err := policy.Save(path, trained.Learned()); err != nil {
			return err
		}
		saved, err := os.ReadFile(path)
		into.Files = map[string][]byte{session.PolicyFile: saved}
		return err
	}
	return nil
}

// checkRunArgs accepts a command of a sweep, followed by nothing but its flags.
func checkRunArgs(args []string) error {
	if len(args) == 0 || !slices.Contains(sweepCommands, args[0]) {
		return fmt.Errorf("a sweep runs only %s", strings.Join(sweepCommands, ", "))
	}
	for i := 1; i < len(args); i++ {
		word, _, hasValue := strings.Cut(args[i], "=")
		switch name, isFlag := strings.CutPrefix(word, "--"); {
		case word == "--json" || word == "--quiet":
		case !isFlag || name != "seed" && !slices.Contains(store.SweepFlags, name):
			return fmt.Errorf("%q is not allowed in a sweep", word)
		case !hasValue:
			i++
		}
	}
	return nil
}

// find links an input under its own name, whose ending may tell its format.
func (x *execution) find(name string) (string, error) {
	if path, ok := x.linked[name]; ok {
		return path, nil
	}
	source, ok := x.files[name]
	if !ok {
		return "", fmt.Errorf("%q: %w", name, spec.ErrNoInput)
	}
	path, err := x.path(fmt.Sprintf("%d-%s", len(x.linked), filepath.Base(name)))
	if err == nil {
		err = linkFile(source, path)
	}
	if err != nil {
		x.fault = err
		return "", err
	}
	x.linked[name] = path
	return path, nil
}

func (x *execution) path(file string) (_ string, err error) {
	if x.dir == "" {
		if x.workDir == "" {
			return "", errors.New("the run has no work folder")
		}
		if x.dir, err = os.MkdirTemp(x.workDir, "run-"); err != nil {
			return "", err
		}
	}
	return filepath.Join(x.dir, file), nil
}

func linkFile(source, path string) error {
	source, err := filepath.Abs(source)
	if err != nil || os.Symlink(source, path) == nil {
		return err
	}
	return os.Link(source, path) // Windows keeps symbolic links for administrators
}

// respell puts the names of files in the place of their paths, the longest first.
func respell(text string, paths map[string]string) string {
	var pairs []string
	names := slices.SortedFunc(maps.Keys(paths), func(a, b string) int { return cmp.Or(len(paths[b])-len(paths[a]), cmp.Compare(a, b)) })
	for _, name := range names {
		pairs = append(pairs, paths[name], name)
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

// inJSON returns text as it stands between the quotes of a JSON string.
func inJSON(text string) []byte {
	quoted, _ := json.Marshal(text) // a string cannot fail
	return quoted[1 : len(quoted)-1]
}

// within returns a copy of the catalog whose entries obey the scope.
func within(c catalog.Catalog, sc *spec.Scope) catalog.Catalog {
	c.Envs, c.Agents = spec.Scoped(c.Envs, sc), spec.Scoped(c.Agents, sc)
	c.Measures, c.Policies = spec.Scoped(c.Measures, sc), spec.Scoped(c.Policies, sc)
	c.OptimizeProblems, c.SelectProblems = spec.Scoped(c.OptimizeProblems, sc), spec.Scoped(c.SelectProblems, sc)
	c.DecideProblems = spec.Scoped(c.DecideProblems, sc)
	return c
}
