package sweep

import (
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/list"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spec"
)

// interpreter matches commands that run someone else's code. Their bytes differ from
// one machine to the next, so they need only be installed.
var interpreter = regexp.MustCompile(`(?i)^(python|pypy|py|uv|poetry|conda|node|deno|bun|ruby|perl|php|lua|julia|rscript|octave|java|dotnet|go|cargo|env|sh|bash|dash|zsh)[\d.]*(\.exe)?$`)

// Programs identifies the programs that runs start. A program runs where it is
// installed, so its files do not travel as inputs do: each machine hashes its own.
// The zero value is ready, and its methods may be called concurrently.
type Programs struct {
	sums sync.Map // a hashed for each path

	running atomic.Int64
	written sync.Map // the names of files that changed while a program ran, and that it may write

	mu   sync.Mutex
	gyms map[[2]string]gymSource // by interpreter and id
}

// Guard calls execute only if this machine has the program that the run's key stands
// for, and drops the outcome if the program changes meanwhile.
func (p *Programs) Guard(ctx context.Context, parts catalog.Catalog, run remote.Run, execute func() remote.Outcome) (outcome remote.Outcome) {
	err := p.compare(ctx, parts, run, "differs from the copy that the sweep began with")
	if err == nil {
		p.running.Add(1)
		defer p.running.Add(-1)
		outcome = execute()
		err = p.compare(ctx, parts, run, "changed during the run")
	}
	if err != nil {
		return remote.Outcome{Key: run.Key, Status: session.StatusBadInput, Error: err.Error(), Unfit: true}
	}
	return outcome
}

func (p *Programs) compare(ctx context.Context, parts catalog.Catalog, run remote.Run, differs string) error {
	if len(run.Program) == 0 {
		return nil
	}
	if err := checkRunArgs(run.Args); err != nil {
		return err
	}
	here, err := p.identify(ctx, programsIn(parts, run.Args), nil)
	if err != nil {
		return err
	}
	var missing error // may follow from an edited import, so a difference comes first
	for _, want := range run.Program {
		switch i := slices.IndexFunc(here, func(f remote.Input) bool { return f.Name == want.Name }); {
		case i < 0:
			missing = fmt.Errorf("the program needs %s, which is not found; paths start at the current folder", want.Name)
		case here[i] != want && !p.isOutput(want.Name, run):
			return fmt.Errorf("the program's file %s %s", want.Name, differs)
		}
	}
	return missing
}

// output matches the names of files that a program might write its traces to.
var output = regexp.MustCompile(`(?i)\.(csv|tsv|txt|jsonl|ndjson|out|err|trace|db|sqlite|npy|npz|pkl|parquet)$`)

// isOutput reports whether a file that differs is taken for one that the program writes: its
// command names it, it is of a kind for data, and it first changed while a program ran.
func (p *Programs) isOutput(name string, run remote.Run) bool {
	named := slices.ContainsFunc(run.Args, func(arg string) bool { return strings.Contains(arg, name) })
	if p.running.Load() > 0 && named && output.MatchString(name) {
		p.written.Store(name, true)
	}
	_, written := p.written.Load(name)
	return written
}

// identify returns the files of the programs, in order of name, less the outputs.
func (p *Programs) identify(ctx context.Context, programs []program, isOutput func(path string) bool) (identity []remote.Input, err error) {
	found := sourceFiles{}
	for _, prog := range programs {
		if len(prog.words) > 0 {
			switch path, err := exec.LookPath(prog.words[0]); {
			case err != nil:
			case prog.python || interpreter.MatchString(filepath.Base(path)):
				identity = append(identity, remote.Input{Name: prog.words[0]})
			default:
				found.addScript(prog.words[0], path)
			}
		}
		if i := slices.Index(prog.words, "-m"); i > 0 && i+1 < len(prog.words) {
			found.addModule(searchPath("."), prog.words[i+1]+".__main__")
		}
		found.addModule(searchPath("."), prog.module)
		for _, path := range prog.named() {
			if isOutput == nil || !isOutput(path) {
				found.addScript(path, path)
			}
		}
		if prog.gymID != "" {
			if err := p.addGym(ctx, prog, found); err != nil {
				return nil, fmt.Errorf("finding the source of %s: %w", prog.gymID, err)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(found)) {
		sum, err := p.hash(found[name])
		if err != nil {
			return nil, err
		}
		identity = append(identity, remote.Input{Name: name, SHA256: sum})
	}
	return identity, nil
}

type hashed struct {
	info fs.FileInfo
	sum  string
}

// hash reads a file again only if it has changed.
func (p *Programs) hash(path string) (string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	if old, ok := p.sums.Load(path); ok && unchanged(old.(hashed).info, info) {
		return old.(hashed).sum, nil
	}
	settled := time.Since(info.ModTime()) > 2*time.Second // the coarsest clock of a file system
	sum, err := remote.HashFile(path)
	if err == nil && settled {
		p.sums.Store(path, hashed{info, sum})
	}
	return sum, err
}

func unchanged(a, b fs.FileInfo) bool {
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// watchOutputs returns a test of whether a named file has been written since. One
// that a program writes as it starts is its output, and decides no result.
func watchOutputs(programs []program) func(path string) bool {
	before := map[string]fs.FileInfo{}
	for _, prog := range programs {
		for _, path := range prog.named() {
			before[path], _ = os.Stat(path)
		}
	}
	return func(path string) bool {
		now, _ := os.Stat(path)
		return !unchanged(before[path], now)
	}
}

// program is a spec whose entry starts one.
type program struct {
	words   []string // the command, if it is known, then all that may name a file
	python  bool     // the command is an interpreter, whatever its name
	module  string   // of a policy's function
	gymID   string
	timeout time.Duration // of a Gymnasium environment's start
}

func programsIn(parts catalog.Catalog, args []string) (programs []program) {
	for pair := range slices.Chunk(args[1:], 2) {
		flag := strings.TrimPrefix(pair[0], "--")
		entry, values, err := spec.Resolve(flag, list.EntriesFor(parts, args[0], flag), pair[len(pair)-1])
		if err != nil || !spec.EntryOf(entry).StartsProgram {
			continue
		}
		var prog program
		prog.words, _ = child.Split(spec.CommandLine(values)) // preparing the run reports a mistake
		if e := spec.EntryOf(entry); e.Name == "gym" && hasOptions(e, "id", "python", "bridge-timeout") {
			prog = program{
				words: []string{values.Text("python")}, python: true,
				gymID: values.Text("id"), timeout: time.Duration(values.Float("bridge-timeout") * float64(time.Second)),
			}
			for _, text := range values.Extra() {
				_ = json.Unmarshal([]byte(text), &text) // takes off quotes, if it has them
				prog.words = append(prog.words, text)
			}
		} else if o, _ := spec.FindOption(e, "python"); o.Kind == spec.Text { // a model's files travel as inputs
			prog.words, prog.python = append([]string{values.Text("python")}, prog.words...), true
			if o, _ := spec.FindOption(e, "function"); o.Kind == spec.Text {
				function := values.Text("function")
				prog.module = function[:max(strings.LastIndex(function, ":"), 0)]
				prog.words = append(prog.words, prog.module) // which may be a file
			}
		}
		programs = append(programs, prog)
	}
	return programs
}

func hasOptions(e spec.Entry, keys ...string) bool {
	return !slices.ContainsFunc(keys, func(key string) bool { _, ok := spec.FindOption(e, key); return !ok })
}

// named returns the files that the arguments name, alone or as in --config=FILE.
func (prog program) named() (paths []string) {
	for _, word := range prog.words[min(1, len(prog.words)):] {
		_, value, _ := strings.Cut(word, "=")
		for _, path := range []string{word, value} {
			if isSource(path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// isSource reports whether a path names a file that is not, by its name, a program's log.
func isSource(path string) bool { return filepath.Ext(path) != ".log" && isFile(path) }

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}
