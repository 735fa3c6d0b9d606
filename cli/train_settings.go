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

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/internal/spec"
)

// runSettings are what a checkpoint knows of the flags. Each has its flag's
// name, a source that the flag takes, and a value in which the hash of a file
// stands for its path. So a file may move, but not change.
type runSettings struct {
	list   []agents.Setting
	stream string // an input that can be read only once, and so has no hash
	err    error
}

func (j *trainJob) newSettings(catalog Catalog, first name) (runSettings, error) {
	var r runSettings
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
	r.list = append(r.list, agents.Setting{Name: flag, Value: values.name().full, Source: n.full})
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
