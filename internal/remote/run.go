package remote

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
)

// Run is one command with one seed. It names no path of the machine that made it.
type Run struct {
	// Key is a hash of all that decides the outcome: see [Key].
	Key    string   `json:"key"`
	Args   []string `json:"args"`
	Inputs []Input  `json:"inputs,omitempty"`

	// Program is the files of the program that the run starts, as far as they can be
	// found. One without a hash, an interpreter, need only be there.
	Program       []Input `json:"program,omitempty"`
	StartsProgram bool    `json:"starts_program,omitempty"`

	// Folder, if set, keeps a server from answering with the result of another sweep
	// folder. A program may read files that the key does not cover.
	Folder string `json:"-"`
}

// Input is a file that a run reads.
type Input struct {
	Name   string `json:"name"` // as the arguments spell it
	SHA256 string `json:"sha256"`
}

// Outcome is what became of a run.
type Outcome struct {
	Key    string            `json:"key"`
	Status int               `json:"status"`           // the command's exit status
	Result json.RawMessage   `json:"result,omitempty"` // what --json prints
	Error  string            `json:"error,omitempty"`
	Files  map[string][]byte `json:"files,omitempty"` // by name, such as policy.json

	// Unfit says that the fault is the machine's copy of the program, so that another
	// machine may succeed. A cluster then names the Worker.
	Unfit  bool   `json:"-"`
	Worker string `json:"-"`
}

// A Backend executes runs, in any order.
type Backend interface {
	// Execute calls deliver with the outcome of each run, failed or not, and
	// stops if deliver returns an error or ctx is cancelled. It reads input
	// files through open. Both functions may be called concurrently.
	Execute(ctx context.Context, runs []Run, open func(sha256 string) (io.ReadCloser, error), deliver func(Outcome) error) error
}

// Key returns the key of a run: a hash of the build, the canonical arguments, seed
// included, and the input files.
func Key(build string, canonical []string, inputs []Input) string {
	text, _ := json.Marshal([]any{build, canonical, inputs}) // strings cannot fail
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:16])
}

var keyPattern = regexp.MustCompile(`^[0-9a-f]{32}$`)

// IsKey reports whether text has the form of a key, and so is fit for a path.
func IsKey(text string) bool { return keyPattern.MatchString(text) }

// ErrRefused matches an error that no retry would mend: a passed limit, or a file
// of a newer format.
var ErrRefused = errors.New("refused")

type refusal struct{ error }

func (refusal) Is(target error) bool { return target == ErrRefused }

// Refusef returns an error that has just the given text, and matches [ErrRefused].
func Refusef(format string, args ...any) error { return refusal{fmt.Errorf(format, args...)} }
