package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/exact"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// namedEnv is the environment that --env gives.
type namedEnv struct {
	name     name
	entry    EnvEntry
	factory  env.Factory
	spec     env.Spec
	hasModel bool
}

func (s *session) newEnv(ctx context.Context, text string) (namedEnv, error) {
	entry, values, err := resolve("environment", s.catalog.Envs, text)
	if err != nil {
		if entry.Name == "" && text != "" && s.scope.meansFile(text) {
			err = fmt.Errorf("%w; a table of transitions is given as tabular:FILE", err)
		}
		return namedEnv{}, flagError("env", text, err)
	}
	e := namedEnv{name: values.name(), entry: entry.withDefaults()}
	if e.factory, err = entry.build(ctx, s, values); err != nil {
		return namedEnv{}, flagError("env", text, err)
	}
	err = e.inspect(ctx, func(made env.Env) error {
		e.spec = made.Spec()
		_, e.hasModel = made.(env.Model)
		return e.spec.Validate()
	})
	if err != nil {
		return namedEnv{}, flagError("env", text, err)
	}
	return e, nil
}

// inspect makes one environment for look to examine, and closes it.
func (e namedEnv) inspect(ctx context.Context, look func(env.Env) error) (err error) {
	made, err := e.factory(ctx)
	if err != nil {
		return err
	}
	if closer, ok := made.(io.Closer); ok {
		defer func() { err = errors.Join(err, closer.Close()) }()
	}
	return look(made)
}

// checkCovers returns an error if a short walk over the model brings the policy
// to a state in which it cannot act. Sampling would find that late, or miss it.
func (e namedEnv) checkCovers(ctx context.Context, p policy.Policy) error {
	if !e.hasModel {
		return nil
	}
	return e.inspect(ctx, func(made env.Env) error {
		config := exact.DefaultConfig()
		config.MaxWork = 1_000_000
		walk := func(p policy.Policy) error {
			_, err := exact.Values(ctx, made.(env.Model), p, config, riskmeasures.Mean{})
			if errors.Is(err, exact.ErrTooLarge) {
				return nil
			}
			return err
		}
		fault := walk(p)
		if fault == nil {
			return nil
		}
		uniform, err := policy.Uniform(e.spec)
		if modelIsSound := err == nil && walk(uniform) == nil; !modelIsSound {
			fault = nil // it is not the policy's, and sampling needs no model
		}
		return fault
	})
}
