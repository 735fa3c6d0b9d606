package session

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/warning"
)

// NamedEnv is the environment that --env gives.
type NamedEnv struct {
	Name     spec.Name
	Entry    catalog.EnvEntry
	Factory  env.Factory
	Spec     env.Spec
	HasModel bool
	Caveats  warning.List
}

// NewEnv returns the environment that a spec gives, after making one to check it.
func (s *Session) NewEnv(ctx context.Context, text string) (NamedEnv, error) {
	entry, values, err := spec.Resolve("environment", s.Catalog.Envs, text)
	if err != nil {
		if entry.Name == "" && text != "" && s.Scope.MeansFile(text) {
			err = fmt.Errorf("%w; a table of transitions is given as tabular:FILE", err)
		}
		return NamedEnv{}, FlagError("env", text, err)
	}
	e := NamedEnv{Name: spec.NameOf(values), Entry: WithDefaults(entry)}
	if e.Factory, err = s.NewFactory(ctx, entry, values); err != nil {
		return NamedEnv{}, FlagError("env", text, err)
	}
	err = e.Inspect(ctx, func(made env.Env) error {
		e.Spec, e.Caveats = made.Spec(), env.Caveats(made)
		_, e.HasModel = made.(env.Model)
		return e.Spec.Validate()
	})
	if err != nil {
		return NamedEnv{}, FlagError("env", text, err)
	}
	return e, nil
}

// Inspect makes one environment for look to examine, and closes it.
func (e NamedEnv) Inspect(ctx context.Context, look func(env.Env) error) (err error) {
	made, err := e.Factory(ctx)
	if err != nil {
		return err
	}
	if closer, ok := made.(io.Closer); ok {
		defer func() { err = errors.Join(err, closer.Close()) }()
	}
	return look(made)
}

// CheckCovers returns an error if a short walk over the model brings the policy
// to a state in which it cannot act. Sampling would find that late, or miss it.
func (e NamedEnv) CheckCovers(ctx context.Context, p policy.Policy) error {
	if !e.HasModel {
		return nil
	}
	return e.Inspect(ctx, func(made env.Env) error { return exact.CheckPolicy(ctx, made.(env.Model), p) })
}

// NewFactory calls an entry's constructor, which may read the command's input.
func (s *Session) NewFactory(ctx context.Context, entry catalog.EnvEntry, v spec.Values) (env.Factory, error) {
	return entry.New(spec.WithInput(v, func() io.ReadCloser { return s.Input(ctx) }))
}

// WithDefaults fills in the measure and the budget that an entry leaves out.
func WithDefaults(e catalog.EnvEntry) catalog.EnvEntry {
	if e.Measure == "" {
		e.Measure = "cpt"
	}
	if e.Episodes == 0 {
		e.Episodes = 20_000
	}
	return e
}
