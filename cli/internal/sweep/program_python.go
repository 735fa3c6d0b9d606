package sweep

import (
	"context"
	_ "embed" // the script that finds an environment's source
	"encoding/json"
	"errors"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/internal/child"
)

// sourceFiles maps a name that is the same on every machine to a path on this one.
type sourceFiles map[string]string

// importStatement captures the module after "from", if any, and the imported names.
var importStatement = regexp.MustCompile(`(?m)(?:^|[;:])[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]*(\([^)]*\)|[ \t](?:\\\r?\n|[^\n#;])+)`)

var pythonComment = regexp.MustCompile(`#.*|\\`)

// searchPath returns the folders in which Python looks before its installed packages.
// Some systems put those on PYTHONPATH too.
func searchPath(first string) []string {
	own := slices.DeleteFunc(filepath.SplitList(os.Getenv("PYTHONPATH")), func(dir string) bool {
		return strings.Contains(dir, "site-packages") || strings.Contains(dir, "dist-packages")
	})
	return append([]string{first}, own...)
}

// addScript adds any file and, if it is Python, the modules beside it that it imports.
func (s sourceFiles) addScript(name, file string) {
	s[name] = file
	if target, err := filepath.EvalSymlinks(file); err == nil && filepath.Ext(target) == ".py" {
		s.addImports(searchPath(filepath.Dir(target)), ".", file)
	}
}

// addImports reads a file's import statements, so it also finds those in functions.
// Within is the file's package, as a path.
func (s sourceFiles) addImports(roots []string, within, file string) {
	text, _ := os.ReadFile(file) // hashing it reports the error
	s.addData(string(text), filepath.Dir(file))
	for _, statement := range importStatement.FindAllStringSubmatch(string(text), -1) {
		from := strings.TrimLeft(statement[1], ".")
		if dots := len(statement[1]) - len(from); dots > 0 {
			from = strings.ReplaceAll(path.Join(within, strings.Repeat("../", dots-1), from), "/", ".")
		}
		for item := range strings.SplitSeq(strings.Trim(pythonComment.ReplaceAllString(statement[2], ""), "()"), ",") {
			if words := strings.Fields(item); len(words) > 0 {
				s.addModule(roots, from+"."+words[0])
			}
		}
	}
}

var (
	quotedName = regexp.MustCompile(`["']([\w./-]+\.\w+)["']`)
	readCall   = regexp.MustCompile(`\b(open|load\w*|read\w*|genfromtxt)\(`)
	writeMode  = regexp.MustCompile(`["'](?:[wax][bt]?\+?|r[bt]?\+b?)["']`)
)

// addData adds the files that source code reads by name, as in open("prices.csv"), from
// the current folder or its own. One that it also names otherwise may be an output.
func (s sourceFiles) addData(source, dir string) {
	onlyRead := map[string]bool{}
	for line := range strings.Lines(source) {
		for _, name := range quotedName.FindAllStringSubmatch(line, -1) {
			soFar, seen := onlyRead[name[1]]
			onlyRead[name[1]] = (soFar || !seen) && readCall.MatchString(line) && !writeMode.MatchString(line)
		}
	}
	for name, read := range onlyRead {
		for _, file := range []string{name, filepath.Join(dir, name)} {
			if read && isSource(file) {
				s[name] = file
			}
		}
	}
}

// addModule adds a dotted name's module and the packages above it, as far as they
// are under the roots.
func (s sourceFiles) addModule(roots []string, dotted string) {
	module := ""
	for part := range strings.FieldsFuncSeq(dotted, func(r rune) bool { return r == '.' }) {
		module = path.Join(module, part)
		for _, name := range []string{module + "/__init__.py", module + ".py"} {
			i := slices.IndexFunc(roots, func(root string) bool { return isFile(filepath.Join(root, name)) })
			if i >= 0 && s[name] == "" {
				s[name] = filepath.Join(roots[i], name)
				s.addImports(roots, path.Dir(name), s[name])
			}
		}
	}
}

//go:embed gym_source.py
var gymSourceScript string

// gymSource is the modules that define a Gymnasium environment.
type gymSource []struct {
	Root, Name string
	Own        bool // not installed, so its imports are followed
	sum        string
}

// addGym asks Python where an environment is defined. That takes as long as starting
// it, so the answer is kept until one of its files changes.
func (p *Programs) addGym(ctx context.Context, prog program, found sourceFiles) (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	key := [2]string{prog.words[0], prog.gymID}
	source := p.gyms[key]
	for _, module := range source {
		if sum, _ := p.hash(filepath.Join(module.Root, module.Name)); sum != module.sum {
			source = nil
		}
	}
	if source == nil {
		if source, err = findGymSource(ctx, prog); err != nil {
			return err
		}
	}
	for i, module := range source {
		file := filepath.Join(module.Root, module.Name)
		if source[i].sum, err = p.hash(file); err != nil {
			return err
		}
		if found[module.Name] = file; module.Own && path.Ext(file) == ".py" {
			found.addImports(append(searchPath("."), module.Root), path.Dir(module.Name), file)
		}
	}
	if p.gyms == nil {
		p.gyms = map[[2]string]gymSource{}
	}
	p.gyms[key] = source
	return nil
}

func findGymSource(ctx context.Context, prog program) (source gymSource, err error) {
	// As for the bridge, no file in the current folder may stand in for a module of Python's.
	const loader = `import os,sys;sys.path[:]=filter(None,sys.path);exec(os.environ.pop("RISKGYM_SCRIPT"))`
	python, err := child.Start(ctx, child.Config{
		Command: []string{prog.words[0], "-c", loader}, Timeout: prog.timeout,
		Env: []string{"RISKGYM_SCRIPT=" + gymSourceScript, "RISKGYM_GYM_ID=" + prog.gymID},
	})
	if err != nil {
		return nil, err
	}
	message, err := python.Receive()
	if err == nil {
		err = json.Unmarshal(message, &source)
	}
	return source, errors.Join(err, python.Close())
}
