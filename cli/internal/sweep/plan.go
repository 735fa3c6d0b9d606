package sweep

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/parallel"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

// maxMistakes is how many lines of a sweep file one error names.
const maxMistakes = 10

// plan is a sweep file that has passed its checks.
type plan struct {
	grid     *Grid
	dir      string // of the file, as an absolute path
	catalog  catalog.Catalog
	sources  Sources
	programs Programs
	runs     []remote.Run // each setting with each seed, the seed changing fastest
}

func planSweep(ctx context.Context, s *session.Session, path string) (_ *plan, err error) {
	p := &plan{catalog: s.Catalog}
	if p.grid, err = Read(path); err != nil {
		return nil, err
	}
	if p.dir, err = filepath.Abs(filepath.Dir(path)); err == nil {
		p.dir, err = filepath.EvalSymlinks(p.dir) // so that .. means what it does to the system
	}
	if err != nil {
		return nil, err
	}
	if err := p.checkFlags(); err != nil {
		return nil, err
	}
	p.makePathsRelative()
	p.runs = make([]remote.Run, p.grid.Settings()*len(p.grid.Seeds))
	if err := p.checkSettings(ctx, s.Workers); err != nil {
		return nil, err
	}
	return p, p.checkDistinct()
}

// checkSettings prepares each setting once, and fills in its runs. It reports the
// first mistake on each line.
func (p *plan) checkSettings(ctx context.Context, workers int) error {
	type mistake struct {
		setting int
		err     error
	}
	var mu sync.Mutex
	byLine := map[int]mistake{}
	err := parallel.Each(ctx, workers, p.grid.Settings(), func(ctx context.Context, i int) error {
		if err := p.checkSetting(ctx, i); err != nil {
			line := p.blame(i, err)
			mu.Lock()
			defer mu.Unlock()
			if first, ok := byLine[line]; !ok || i < first.setting {
				byLine[line] = mistake{i, err}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	var all []error
	for _, line := range slices.Sorted(maps.Keys(byLine)) {
		all = append(all, p.grid.Errorf(line, "%w", byLine[line].err))
	}
	return joinMistakes(all)
}

func joinMistakes(all []error) error {
	if more := len(all) - maxMistakes; more > 0 {
		all = append(all[:maxMistakes], fmt.Errorf("and %s", spelling.Counted(more, "other line")))
	}
	return errors.Join(all...)
}

func (p *plan) checkSetting(ctx context.Context, i int) (err error) {
	defer session.CatchPanic(&err)
	paths := map[string]string{}
	s := scopedSession(p.catalog, &spec.Scope{AllowExec: true, Find: func(name string) (string, error) {
		path, err := p.find(name)
		if err == nil {
			paths[name] = path
		}
		return path, err
	}})
	defer s.Close()
	args := slices.Clip(p.grid.Args(i))
	withSeed := func(args []string, seed uint64) []string {
		return append(slices.Clip(args), "--seed", strconv.FormatUint(seed, 10))
	}
	programs := programsIn(p.catalog, args)
	isOutput := watchOutputs(programs)
	if _, err := prepareRun(ctx, s, withSeed(args, p.grid.Seeds[0])); err != nil {
		return errors.New(respell(err.Error(), paths))
	}
	var inputs []remote.Input
	for _, name := range slices.Sorted(maps.Keys(paths)) {
		sum, err := p.sources.Add(paths[name])
		if err != nil {
			return err
		}
		inputs = append(inputs, remote.Input{Name: name, SHA256: sum})
	}
	canonical, err := canonicalArgs(s, args)
	if err != nil {
		return err
	}
	identity, err := p.programs.identify(ctx, programs, isOutput)
	if err != nil {
		return err
	}
	for k, seed := range p.grid.Seeds {
		key := remote.Key(remote.Version(), withSeed(canonical, seed), slices.Concat(inputs, identity))
		p.runs[i*len(p.grid.Seeds)+k] = remote.Run{Key: key, Args: withSeed(args, seed), Inputs: inputs, Program: identity, StartsProgram: len(programs) > 0}
	}
	return nil
}

// find looks for an input beside the sweep file.
func (p *plan) find(name string) (string, error) {
	path := name
	if !filepath.IsAbs(path) {
		path = filepath.Join(p.dir, name)
	}
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		return "", missingInput(fmt.Sprintf("there is no file %q; paths start at the sweep file's folder", name))
	case err != nil:
		return "", err
	case info.IsDir():
		return "", missingInput(fmt.Sprintf("%q is a folder; name a file, or for a policy a folder that has a %s", name, session.PolicyFile))
	case !info.Mode().IsRegular():
		return "", fmt.Errorf("%q is a stream, which only one run could read; name a file", name)
	}
	return path, nil
}

// missingInput is ErrNoInput in other words.
type missingInput string

func (m missingInput) Error() string { return string(m) }
func (missingInput) Unwrap() error   { return spec.ErrNoInput }

var (
	namedFlag = regexp.MustCompile(`--([a-z-]+)`)
	anyWord   = regexp.MustCompile(`[\w-]+`)
)

// blame returns the line of the first flag, and within it the first option, that
// an error names. Failing that, it is the line of the first file that the error
// names, or of the command.
func (p *plan) blame(i int, err error) int {
	message, setting := err.Error(), p.grid.Setting(i)
	for _, named := range namedFlag.FindAllStringSubmatch(message, -1) {
		k := slices.IndexFunc(p.grid.Axes, func(a Axis) bool { return a.Flag == named[1] })
		if k < 0 {
			continue
		}
		for _, v := range setting[k] {
			if _, cause, ok := strings.Cut(message, strconv.Quote(v.Text)); ok {
				return optionLine(v, cause)
			}
		}
		return setting[k][0].Line
	}
	for _, v := range slices.Concat(setting...) {
		if strings.HasPrefix(message, v.Text) {
			return v.Line
		}
	}
	return p.grid.Command.Line
}

func optionLine(v Value, cause string) int {
	if line, ok := v.Options[""]; ok && !strings.Contains(cause, strconv.Quote(spec.NameIn(v.Text))) {
		return line
	}
	for _, word := range anyWord.FindAllString(cause, -1) {
		if line, ok := v.Options[strings.ToLower(word)]; ok {
			return line
		}
	}
	return v.Line
}

// checkDistinct refuses two spellings of one setting, whose runs would count twice.
func (p *plan) checkDistinct() error {
	first := map[string]int{}
	for i := range p.grid.Settings() {
		key := p.runs[i*len(p.grid.Seeds)].Key
		earlier, twice := first[key]
		if first[key] = i; !twice {
			continue
		}
		a, b := p.grid.Setting(earlier), p.grid.Setting(i)
		for k, axis := range p.grid.Axes {
			if &a[k][0] != &b[k][0] {
				return p.grid.Errorf(b[k][0].Line, "%s: %q is the same as %q on line %d; leave one out", axis.Flag, b[k], a[k], a[k][0].Line)
			}
		}
	}
	return nil
}
