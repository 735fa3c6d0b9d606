// Package remote is the joint between cli and cluster. It lets cluster take sweeps
// to other machines, without cli linking Temporal or exporting a type for it.
package remote

import (
	"context"

	"github.com/sirupsen/logrus"
	"github.com/spf13/pflag"
)

// Extension is what cluster adds to the commands.
type Extension struct {
	Sweep  Sweep
	Worker Worker
}

// Sweep adds flags to the sweep command.
type Sweep interface {
	Declare(*pflag.FlagSet)

	// Backend checks the flags, and connects to nothing yet. It returns nil if they
	// ask for a sweep on this machine.
	Backend(*logrus.Logger) (Backend, error)
}

// Worker adds flags to the worker command, checks them, and takes runs.
type Worker interface {
	Declare(*pflag.FlagSet)
	Check() error
	Serve(context.Context, Host) error
}

// Host is what the worker command lends to a [Worker].
type Host struct {
	Log   *logrus.Logger
	Slots int    // runs to execute at once
	Dir   string // a new folder, which is removed when the worker stops

	AllowExec bool // whether it takes runs that start programs

	// Execute runs a command that reads only the files, given by input name.
	Execute func(ctx context.Context, run Run, files map[string]string) Outcome
}

type key struct{}

// With returns a context for cli.Run, whose command then has the extension.
func With(ctx context.Context, e Extension) context.Context {
	return context.WithValue(ctx, key{}, e)
}

// From returns the context's extension, which is zero if it has none.
func From(ctx context.Context) Extension {
	e, _ := ctx.Value(key{}).(Extension)
	return e
}
