package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/policy"
)

const (
	statusDone        = 0
	statusFailed      = 1
	statusBadInput    = 2
	statusInterrupted = 130
)

var errInterrupted = errors.New("interrupted")

// inputError is an error that the user can mend by changing a flag or a file.
// Every error from preparing a command is one. Running must mark its own.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// flagError blames err on the value of a flag.
func flagError(flag, value string, err error) error {
	return inputError{fmt.Errorf("--%s %q: %w", flag, value, err)}
}

func exitStatus(ctx context.Context, err error) int {
	switch {
	case ctx.Err() != nil:
		return statusInterrupted
	case errors.As(err, new(inputError)), errors.Is(err, limit.Err), errors.Is(err, policy.ErrNoAction):
		return statusBadInput
	}
	return statusFailed
}

// catchPanic, deferred, turns a panic into an error. Commands call users' own
// constructors, measures and agents, and a stack trace is no message.
func catchPanic(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("a fault in the program: %v", cause)
	}
}
