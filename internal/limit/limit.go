// Package limit holds the one memory budget, and the one error for passing a limit
// of any kind.
//
// Go cannot recover from a failed allocation, so a job that is about to take much
// memory works out its size and asks [Fit] or [Memory] first.
package limit

import (
	"errors"
	"fmt"
)

// Err is the cause of every refusal for size: of memory, of work, or of a message.
var Err = errors.New("a limit was passed")

type passed struct{ error }

func (passed) Is(target error) bool { return target == Err }
func (p passed) Unwrap() error      { return p.error }

// Errorf returns an error that has just the given text, and matches [Err]. The text
// should give the limit, and say what to change.
func Errorf(format string, args ...any) error { return passed{fmt.Errorf(format, args...)} }
