package session

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
)

// NamedPolicy is the policy that one --policy gives.
type NamedPolicy struct {
	Name   spec.Name
	Policy policy.Policy

	fromTable bool
}

// NewPolicy returns the policy that a spec or a path gives, checked against the
// problem. A name in the catalog wins over a file.
func (s *Session) NewPolicy(flag, text string, problem env.Spec) (p NamedPolicy, err error) {
	p, err = s.UncheckedPolicy(text, catalog.PolicyInput{Env: problem, Seed: s.Seed})
	if err == nil {
		err = policy.Check(p.Policy, problem)
	}
	if err != nil {
		return NamedPolicy{}, FlagError(flag, text, err)
	}
	return p, nil
}

// IsPolicyFile reports whether the text of --policy is a path, and not a spec.
func (s *Session) IsPolicyFile(text string) bool {
	return !slices.Contains(spec.NamesOf(s.Catalog.Policies), spec.NameIn(text)) && text != "" && s.Scope.MeansFile(text)
}

// UncheckedPolicy is like NewPolicy, but does not check the policy against the problem.
func (s *Session) UncheckedPolicy(text string, in catalog.PolicyInput) (NamedPolicy, error) {
	if s.IsPolicyFile(text) {
		path, err := s.Scope.LocatePolicy(text)
		if err != nil {
			return NamedPolicy{}, err
		}
		p, fromTable, err := readPolicy(path, in)
		if err == nil {
			p, err = policy.Relabel(p, in.Env)
		}
		return NamedPolicy{Name: spec.PlainName(text), Policy: p, fromTable: fromTable}, err
	}
	entry, values, err := spec.Resolve("policy", s.Catalog.Policies, text)
	if err != nil {
		return NamedPolicy{}, err
	}
	in.Context, in.Workers = s.ctx, s.Workers
	p, err := entry.New(values, in)
	named := NamedPolicy{Name: spec.NameOf(values), Policy: p}
	if err == nil {
		s.policies = append(s.policies, named)
	}
	return named, err
}

// Finish closes the policies, and adds their warnings to the result. After an error
// the result does not hold.
func (s *Session) Finish(r Result) error {
	for _, p := range s.policies {
		if doubtful, ok := p.Policy.(env.Caveater); ok {
			for _, w := range doubtful.Caveats().About(p.Name.String()) {
				s.addWarning(r, w)
			}
		}
	}
	return s.Close()
}

// Close closes the policies that the session has made. It may be called again.
func (s *Session) Close() (err error) {
	for _, p := range s.policies {
		if closer, ok := p.Policy.(io.Closer); ok {
			if fault := closer.Close(); fault != nil && err == nil {
				err = fmt.Errorf("policy %s: %w", p.Name, fault)
			}
		}
	}
	s.policies = nil
	return err
}

// FeaturesOf returns the columns that a saved policy reads by name, so that a log can be
// read with them. Any fault in the file is left for when the policy is made.
func (s *Session) FeaturesOf(text string) []env.Feature {
	if !s.IsPolicyFile(text) {
		return nil
	}
	path, err := s.Scope.LocatePolicy(text)
	if path = savedPolicy(path); err != nil || !strings.EqualFold(filepath.Ext(path), ".json") {
		return nil
	}
	p, err := policy.Load(path)
	if err != nil {
		return nil
	}
	return p.Spec().Observation.Features
}

// savedPolicy returns the policy's file if the path is the folder of a run, and otherwise the path.
func savedPolicy(path string) string {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		saved := filepath.Join(path, PolicyFile)
		if _, err := os.Stat(saved); err == nil || len(table.Files(path)) == 0 {
			return saved
		}
	}
	return path
}

// readPolicy reads a saved policy, the folder of a run, or a table.
func readPolicy(path string, in catalog.PolicyInput) (p policy.Policy, fromTable bool, err error) {
	if path = savedPolicy(path); strings.EqualFold(filepath.Ext(path), ".json") {
		if p, err := policy.Load(path); err == nil || !isTable(path) {
			return p, false, err
		}
	}
	read := policy.ReadTable
	if in.Logged {
		read = policy.ReadOpenTable
	}
	p, err = read(path, in.Env)
	return p, true, err
}

// isTable reports whether a JSON file, which is no saved policy, has a policy table's columns.
func isTable(path string) bool {
	r, err := table.Open(path)
	if err != nil {
		return false
	}
	defer r.Close()
	_, ok := r.Find("action")
	return ok
}
