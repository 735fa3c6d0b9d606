package cli

import (
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/internal/spec"
)

// runSettings are what a checkpoint knows of the flags. Each has its flag's
// name, a source that the flag takes, and a value in which the hash of a file
// stands for its path. So a file may move, but not change.
type runSettings struct {
	list    []agents.Setting
	stream  string           // an input that can be read only once, and so has no hash
	entries map[string]Entry // of the settings that are specs
	err     error
}

func (j *trainJob) newSettings(catalog Catalog, first name) (runSettings, error) {
	r := runSettings{entries: map[string]Entry{}}
	addSpec(&r, "env", catalog.Envs, j.env.name)
	addSpec(&r, "agent", catalog.Agents, j.agent.name)
	addSpec(&r, "measure", catalog.Measures, j.measures[0].name)
	if path := first.full; slices.Contains(namesOf(catalog.Policies), spec.Name(path)) {
		addSpec(&r, "policy", catalog.Policies, first)
	} else {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			path = filepath.Join(path, policyFile)
		}
		r.list = append(r.list, agents.Setting{Name: "policy", Value: r.hash(path), Source: first.full})
	}
	if program := hashProgram(j.env.name.full); program != "" && j.env.entry.StartsProgram {
		r.list = append(r.list, agents.Setting{Name: "program", Source: program})
	}
	// It has no value to compare, since it changes nothing that is learned.
	r.list = append(r.list, agents.Setting{Name: "eval-episodes", Source: strconv.Itoa(j.evalEpisodes)})
	return r, r.err
}

func addSpec[E cataloged](r *runSettings, flag string, entries []E, n name) {
	entry, values, err := resolve(flag, entries, n.full)
	if err != nil {
		r.err = flagError(flag, n.full, err)
		return
	}
	values.values = maps.Clone(values.values)
	for _, o := range entry.entry().Options {
		if text, ok := values.values[o.Key].(string); ok && o.File && !slices.Contains(o.Choices, text) {
			values.values[o.Key] = r.hash(text)
		}
	}
	r.entries[flag] = entry.entry()
	r.list = append(r.list, agents.Setting{Name: flag, Value: compared(values), Source: n.full})
}

// compared returns a spec without the options that say how long to wait for a
// program, which a run that they have stopped must be able to raise.
func compared(v Values) string {
	if v.entry.StartsProgram {
		maps.DeleteFunc(v.values, func(key string, _ any) bool { return slices.Contains(patienceOptions, key) })
	}
	return v.name().full
}

var patienceOptions = []string{"timeout", "bridge-timeout"}

// adopt takes the checkpoint's spelling of each spec that means the same today. An
// earlier release may have listed fewer options, or in another order. An option
// that it lacked must have its default, which is how that release behaved.
func (r *runSettings) adopt(saved *agents.Checkpoint) {
	for i, now := range r.list {
		entry, isSpec := r.entries[now.Name]
		was := saved.Setting(now.Name).Value
		parsed, err := spec.Parse(was)
		if !isSpec || err != nil || parsed.Name != entry.Name {
			continue
		}
		entry.Options = slices.Clone(entry.Options)
		for k := range entry.Options {
			if o := &entry.Options[k]; o.File { // its value is a hash, and not a path
				o.File, o.Choices = false, nil
			}
		}
		if values, err := entry.bind(parsed.Args); err == nil && compared(values) == now.Value {
			r.list[i].Value = was
		}
	}
}

// hashProgram returns the hashes of the files that an exec spec's command names,
// or "" if there are none.
func hashProgram(text string) string {
	parsed, err := spec.Parse(text)
	i := slices.IndexFunc(parsed.Args, func(a spec.Arg) bool { return a.Key == "cmd" })
	if err != nil || i < 0 {
		return ""
	}
	words, err := child.Split(parsed.Args[i].Value)
	if err != nil {
		return ""
	}
	var hashes []string
	for _, word := range words {
		if hash := new(runSettings).hash(word); hash != word {
			hashes = append(hashes, hash)
		}
	}
	return strings.Join(hashes, " ")
}

// programChanged reports whether a file of the environment's command differs from
// when the checkpoint was written. That is no reason to refuse: mending a program
// that has crashed is a common cause of a resume.
func (r *runSettings) programChanged(saved *agents.Checkpoint) bool {
	now := agents.Checkpoint{Settings: r.list}
	was := saved.Setting("program").Source
	return was != "" && was != now.Setting("program").Source
}

// hash returns what stands for a file's contents, or text itself if that names
// no file.
func (r *runSettings) hash(text string) string {
	switch info, err := os.Stat(text); {
	case text == "-", err == nil && !info.IsDir() && !info.Mode().IsRegular():
		r.stream = text
		return text
	case err != nil || info.IsDir():
		return text
	}
	sum := sha256.New()
	file, err := os.Open(text)
	if err == nil {
		defer file.Close()
		_, err = io.Copy(sum, file)
	}
	if err != nil {
		r.err = err
	}
	return fmt.Sprintf("sha256:%x", sum.Sum(nil)[:12])
}
