package session

import (
	"context"
	"errors"
	"fmt"

	"github.com/riskgym/riskgym"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/policy"
)

// The exit statuses.
const (
	StatusDone        = 0
	StatusFailed      = 1
	StatusBadInput    = 2
	StatusInterrupted = 130
)

// ErrInterrupted is the error of a command whose context was cancelled.
var ErrInterrupted = errors.New("interrupted")

// inputError is an error that the user can mend by changing a flag or a file.
// Every error from preparing a command is one. Running must mark its own.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// FlagError blames err on the value of a flag.
func FlagError(flag, value string, err error) error {
	return BadInput(fmt.Errorf("--%s %q: %w", flag, value, err))
}

// ExitStatus returns the status with which a command ends after an error.
func ExitStatus(ctx context.Context, err error) int {
	switch {
	case ctx.Err() != nil:
		return StatusInterrupted
	case errors.As(err, new(inputError)), errors.Is(err, riskgym.ErrInput), errors.Is(err, limit.Err), errors.Is(err, remote.ErrRefused), errors.Is(err, policy.ErrNoAction):
		return StatusBadInput
	}
	return StatusFailed
}

// CatchPanic turns a panic into an error, if deferred. Commands call users' own
// constructors, measures and agents, and a stack trace is no message.
func CatchPanic(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("a fault in the program: %v", cause)
	}
}

// BadInput marks an error as one that the user can mend.
func BadInput(err error) error { return inputError{err} }
