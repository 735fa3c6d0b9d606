package train

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/table"
)

// runSettings are what a checkpoint knows of the flags. Each has its flag's
// name, a source that the flag takes, and a value in which the hash of a file
// stands for its path. So a file may move, but not change.
type runSettings struct {
	list    []agents.Setting
	stream  string                // an input that can be read only once, and so has no hash
	entries map[string]spec.Entry // of the settings that are specs
	err     error
}

func (j *job) newSettings(parts catalog.Catalog, first spec.Name) (runSettings, error) {
	r := runSettings{entries: map[string]spec.Entry{}}
	addSpec(&r, "env", parts.Envs, j.env.Name)
	addSpec(&r, "agent", parts.Agents, j.agent.name)
	addSpec(&r, "measure", parts.Measures, j.request.Measures[0].Name)
	for i, f := range j.request.Floors {
		m := j.request.Measures[slices.IndexFunc(j.request.Measures, func(m session.NamedMeasure) bool { return m.Name.String() == f.Name })]
		addSpec(&r, floorSetting(i), parts.Measures, m.Name)
		if r.err == nil {
			added, bound := &r.list[len(r.list)-1], fmt.Sprint(" >= ", f.AtLeast)
			added.Value, added.Source = added.Value+bound, added.Source+bound
			delete(r.entries, added.Name)
		}
	}
	if path := first.Full; slices.Contains(spec.NamesOf(parts.Policies), spec.NameIn(path)) {
		addSpec(&r, "policy", parts.Policies, first)
	} else {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			path = filepath.Join(path, session.PolicyFile)
		}
		r.list = append(r.list, agents.Setting{Name: "policy", Value: r.hash(path), Source: first.Full})
	}
	if program := hashProgram(j.env.Name.Full); program != "" && j.env.Entry.StartsProgram {
		r.list = append(r.list, agents.Setting{Name: "program", Source: program})
	}
	// These have no value to compare, since they change nothing that is learned.
	if j.evalEpisodes > 0 {
		r.list = append(r.list, agents.Setting{Name: "eval-episodes", Source: strconv.Itoa(j.evalEpisodes)})
	}
	if j.out.tensorboard {
		r.list = append(r.list, agents.Setting{Name: "tensorboard", Source: "true"})
	}
	return r, r.err
}

// floorSetting names the setting of a floor: subject-to, and then "subject-to 2" and so on.
func floorSetting(i int) string {
	if i == 0 {
		return "subject-to"
	}
	return fmt.Sprint("subject-to ", i+1)
}

func addSpec[E spec.Cataloged](r *runSettings, flag string, entries []E, n spec.Name) {
	entry, values, err := spec.Resolve(flag, entries, n.Full)
	if err != nil {
		r.err = session.FlagError(flag, n.Full, err)
		return
	}
	r.entries[flag] = spec.EntryOf(entry)
	r.list = append(r.list, agents.Setting{Name: flag, Value: spec.Identity(values, r.hash), Source: n.Full})
}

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
		if values, err := spec.Bind(entry, parsed.Args); err == nil && spec.Identity(values, r.hash) == now.Value {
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

// hash returns what stands for the contents of a file or a table's parts, or text
// itself if that names neither.
func (r *runSettings) hash(text string) string {
	if info, err := os.Stat(text); text == "-" || err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		r.stream = text
		return text
	}
	paths := table.Files(text)
	if len(paths) == 0 {
		return text
	}
	sum := sha256.New()
	for _, path := range paths {
		if path != text { // the choice of a sheet, or a part's keys
			fmt.Fprintln(sum, filepath.Base(text), strings.TrimPrefix(path, filepath.Dir(filepath.Clean(text))))
		}
		file, err := os.Open(path)
		if err == nil {
			_, err = io.Copy(sum, file)
			file.Close()
		}
		if err != nil {
			r.err = err
		}
	}
	return fmt.Sprintf("sha256:%x", sum.Sum(nil)[:12])
}
