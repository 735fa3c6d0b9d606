package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/internal/sweep"
	"github.com/riskgym/riskgym/policy"
)

// sweepCommands are the commands that a sweep may run.
var sweepCommands = []string{"train", "evaluate", "optimize", "select"}

// sweepFlags are the flags that a sweep may set. Each takes a value, writes
// nothing, and reads files only through the session's scope.
var sweepFlags = []string{
	"env", "problem", "data", "agent", "method", "estimator", "optimizer", "rule", "measure", "policy", "behavior",
	"episodes", "eval-episodes", "evaluations", "final-evaluations", "budget", "initial",
	"columns", "discount", "confidence", "interval", "bounds",
}

// executeRun runs one command of a sweep, which it does not trust. The command
// reads only the files, which map each input's name to a path, and writes only in
// a folder under workDir that is gone afterwards. Calls may share a workDir.
func executeRun(ctx context.Context, catalog Catalog, run sweep.Run, files map[string]string, workDir string, allowExec bool) sweep.Outcome {
	x := &execution{files: files, workDir: workDir, linked: map[string]string{}}
	defer func() { os.RemoveAll(x.dir) }()
	outcome := sweep.Outcome{Key: run.Key}
	if err := x.execute(ctx, scopedSession(catalog, &scope{find: x.find, allowExec: allowExec}), run.Args, &outcome); err != nil {
		outcome = sweep.Outcome{Key: run.Key, Status: exitStatus(ctx, err), Error: respell(err.Error(), x.linked)}
		if x.fault != nil && outcome.Status == statusBadInput {
			outcome.Status = statusFailed
		}
	}
	return outcome
}

// scopedSession returns a silent session with one worker.
func scopedSession(catalog Catalog, sc *scope) *session {
	s := newSession(catalog.within(sc), nil, io.Discard, io.Discard)
	s.scope, s.workers = sc, 1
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

func (x *execution) execute(ctx context.Context, s *session, args []string, into *sweep.Outcome) (err error) {
	defer catchPanic(&err)
	if err := checkRunArgs(args); err != nil {
		return inputError{err}
	}
	job, err := s.prepare(ctx, args)
	if err != nil {
		return err
	}
	result, err := job.run(ctx, s)
	if err != nil {
		return err
	}
	if into.Result, err = json.Marshal(result); err != nil {
		return err
	}
	for name, path := range x.linked { // a constructor may quote the path that it read
		into.Result = bytes.ReplaceAll(into.Result, inJSON(path), inJSON(name))
	}
	if trained, ok := job.(*trainJob); ok {
		path, err := x.path(policyFile)
		if err != nil {
			return err
		}
		if err := policy.Save(path, trained.agent.agent.Policy()); err != nil {
			return err
		}
		saved, err := os.ReadFile(path)
		into.Files = map[string][]byte{policyFile: saved}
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
		case !isFlag || name != "seed" && !slices.Contains(sweepFlags, name):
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
		return "", fmt.Errorf("%q: %w", name, errNoInput)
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
	var names, pairs []string
	for name := range paths {
		names = append(names, name)
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(len(paths[b])-len(paths[a]), cmp.Compare(a, b)) })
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
