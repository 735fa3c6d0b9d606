package cli

import (
	"context"
	"errors"
	"io"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/rng"
)

// markLimit makes it bad input that a program passed a limit.
func markLimit(err error) error {
	if errors.Is(err, child.ErrLimit) {
		return inputError{err}
	}
	return err
}

// markingLimits takes a factory of package external, and applies markLimit to all
// that it and its environments do.
func markingLimits(factory env.Factory, err error) (env.Factory, error) {
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) (env.Env, error) {
		e, err := factory(ctx)
		if err != nil {
			return nil, markLimit(err)
		}
		return programEnv{e.(env.Batch), e.(io.Closer)}, nil
	}, nil
}

type programEnv struct {
	env.Batch
	io.Closer
}

func (e programEnv) Reset(r *rng.Stream, step *env.TimeStep) error {
	return markLimit(e.Batch.Reset(r, step))
}

func (e programEnv) Step(a env.Action, step *env.TimeStep) error {
	return markLimit(e.Batch.Step(a, step))
}

func (e programEnv) Advance(calls []env.Call) error { return markLimit(e.Batch.Advance(calls)) }
