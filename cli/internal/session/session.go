// Package session is what all commands share: their stages, the common flags, exit
// statuses, the folder of --out, and the parts that specs name.
package session

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/sirupsen/logrus"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/catalog"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/warning"
)

const maxWorkers = 1024

// Session is all that one command knows of the world: its catalog, its streams,
// and the flags that every command takes.
type Session struct {
	Catalog        catalog.Catalog
	stdin          io.Reader
	Stdout, stderr io.Writer
	Log            *logrus.Logger
	Args           []string    // as they were typed
	Drawing        bool        // results gather what --report draws
	Scope          *spec.Scope // nil outside a sweep

	Seed                uint64
	Workers             int // 0 for all cores
	memory              int // in MiB; 0 for what the system allows
	json, quiet         bool
	logLevel, logFormat string
	dropped             warning.List // about values of flags that a later one replaced

	ctx      context.Context // of Prepare, for the programs of policies
	policies []NamedPolicy   // that Close must look at
}

// New returns a session whose flags have their defaults.
func New(parts catalog.Catalog, stdin io.Reader, stdout, stderr io.Writer) *Session {
	s := &Session{Catalog: parts, stdin: stdin, Stdout: stdout, stderr: stderr, Log: logrus.New(), Seed: 1}
	s.Log.SetOutput(stderr)
	return s
}

func (s *Session) Declare(flags *pflag.FlagSet) {
	flagset.Seed(flags, &s.Seed)
	flagset.Count(flags, &s.Workers, "workers", maxWorkers, "episodes to run at once; results do not depend on it (default all cores)")
	flagset.Count(flags, &s.memory, "max-memory", 1<<30, "MiB that the job's data may take; the process needs about half as much again (default what the system allows)")
	flags.BoolVar(&s.json, "json", false, "print the result as one JSON object")
	flags.BoolVar(&s.quiet, "quiet", false, "print no logs and no progress bar")
	flagset.Choice(flags, &s.logLevel, "log-level", []string{"warn", "error", "info", "debug"}, "least level to log")
	flagset.Choice(flags, &s.logFormat, "log-format", []string{"text", "json"}, "form of logs and errors")
}

// configure applies the flags once they are parsed.
func (s *Session) configure() error {
	level, err := logrus.ParseLevel(s.logLevel)
	if err != nil {
		return err
	}
	if s.quiet {
		level = logrus.ErrorLevel
	}
	s.Log.SetLevel(level)
	if s.logFormat == "json" {
		s.Log.SetFormatter(&logrus.JSONFormatter{})
	}
	return nil
}

// Input returns standard input as a reader that a cancelled ctx unblocks.
func (s *Session) Input(ctx context.Context) io.ReadCloser {
	if s.stdin == nil {
		return io.NopCloser(strings.NewReader(""))
	}
	r, w := io.Pipe()
	stop := context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		_, err := io.Copy(w, s.stdin)
		w.CloseWithError(err)
	}()
	return r
}

// Render prints a result, as text or as JSON.
func (s *Session) Render(r Result) error {
	for _, w := range s.dropped {
		s.addWarning(r, w)
	}
	var out strings.Builder
	if s.json {
		encoder := json.NewEncoder(&out)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		if err := encoder.Encode(r); err != nil {
			return err
		}
	} else {
		if warned, ok := r.(interface{ WriteDecisive(io.Writer) }); ok {
			warned.WriteDecisive(&out)
		}
		r.WriteText(&out)
	}
	if _, err := io.WriteString(s.Stdout, out.String()); err != nil {
		return fmt.Errorf("printing the result: %w", err)
	}
	return nil
}

// Warn logs a warning at once. In JSON it has its kind.
func (s *Session) Warn(kind warning.Kind, message string) {
	fields := logrus.Fields{}
	if s.logFormat == "json" {
		fields["kind"] = kind
	}
	s.Log.WithFields(fields).Warn(message)
}

// addWarning adds a warning to a result, or logs it if the result has none.
func (s *Session) addWarning(r Result, w warning.Warning) {
	if warned, ok := r.(interface{ Warn(warning.Kind, string) }); ok {
		warned.Warn(w.Kind, w.Message)
	} else {
		s.Warn(w.Kind, w.Message)
	}
}

// PrintError prints an error in the form of --log-format.
func (s *Session) PrintError(err error) {
	if s.logFormat == "json" {
		s.Log.SetFormatter(&logrus.JSONFormatter{}) // the error may have come before configure
		s.Log.Error(err)
		return
	}
	fmt.Fprintf(s.stderr, "riskgym: %v\n", err)
}

// WithBudget returns a context that holds the budget of --max-memory.
func (s *Session) WithBudget(ctx context.Context) context.Context {
	return limit.WithMemory(ctx, int64(s.memory)<<20)
}
