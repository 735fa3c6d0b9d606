package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/sirupsen/logrus"
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/internal/remote"
)

const maxWorkers = 1024

// session is all that one command knows of the world: its catalog, its streams,
// and the flags that every command takes.
type session struct {
	catalog        Catalog
	remote         remote.Extension // zero without package cluster, and within a sweep
	stdin          io.Reader
	stdout, stderr io.Writer
	log            *logrus.Logger
	args           []string // as they were typed
	sketch         *sketch  // only with --report
	scope          *scope   // nil outside a sweep

	seed                uint64
	workers             int // 0 for all cores
	json, quiet         bool
	logLevel, logFormat string
}

func newSession(catalog Catalog, stdin io.Reader, stdout, stderr io.Writer) *session {
	s := &session{catalog: catalog, stdin: stdin, stdout: stdout, stderr: stderr, log: logrus.New(), seed: 1}
	s.log.SetOutput(stderr)
	return s
}

func (s *session) declare(flags *pflag.FlagSet) {
	seedFlag(flags, &s.seed)
	countFlag(flags, &s.workers, "workers", maxWorkers, "episodes to run at once; results do not depend on it (default all cores)")
	flags.BoolVar(&s.json, "json", false, "print the result as one JSON object")
	flags.BoolVar(&s.quiet, "quiet", false, "print no logs and no progress bar")
	choiceFlag(flags, &s.logLevel, "log-level", []string{"warn", "error", "info", "debug"}, "least level to log")
	choiceFlag(flags, &s.logFormat, "log-format", []string{"text", "json"}, "form of logs and errors")
}

// configure applies the flags once they are parsed.
func (s *session) configure() error {
	level, err := logrus.ParseLevel(s.logLevel)
	if err != nil {
		return err
	}
	if s.quiet {
		level = logrus.ErrorLevel
	}
	s.log.SetLevel(level)
	if s.logFormat == "json" {
		s.log.SetFormatter(&logrus.JSONFormatter{})
	}
	return nil
}

// input returns standard input as a reader that a cancelled ctx unblocks.
func (s *session) input(ctx context.Context) io.ReadCloser {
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

func (s *session) render(r result) error {
	var out strings.Builder
	if s.json {
		encoder := json.NewEncoder(&out)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		if err := encoder.Encode(r); err != nil {
			return err
		}
	} else {
		r.writeText(&out)
	}
	if _, err := io.WriteString(s.stdout, out.String()); err != nil {
		return fmt.Errorf("printing the result: %w", err)
	}
	return nil
}

func (s *session) printError(err error) {
	if s.logFormat == "json" {
		s.log.SetFormatter(&logrus.JSONFormatter{}) // the error may have come before configure
		s.log.Error(err)
		return
	}
	fmt.Fprintf(s.stderr, "riskgym: %v\n", err)
}
