package estimates

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/offpolicy"
)

// LogFlags name a log, and say how to read it.
type LogFlags struct {
	Data     string
	Read     offpolicy.ReadConfig
	Estimate bool // the propensities
	serial   bool
}

// Declare adds the flags.
func (f *LogFlags) Declare(flags *pflag.FlagSet) {
	f.Read.Columns = map[string]string{}
	flagset.Text(flags, &f.Data, "data", "FILE", "log of another policy's episodes, in place of --env; - is standard input")
	flagset.Columns(flags, f.Read.Columns,
		"the log's column for each of episode, step, state, action, reward, propensity, log_propensity, allowed, done and cluster; state=A/B names features")
	flags.BoolVar(&f.Estimate, "estimate-propensity", false, "estimate the log's propensities from its states and discrete actions")
	flags.BoolVar(&f.Read.Losses, "losses", false, "the log's rewards are losses: negate them on reading")
	flags.BoolVar(&f.serial, "serial", false, "the log's episodes are in time order, and may depend on each other")
	flagset.Discount(flags, &f.Read.Discount, "discount of the log's rewards (default its discount column, or 1)")
}

// CheckSource refuses the flags that the other source of episodes would use. It is given the command's own flags for each.
func (f *LogFlags) CheckSource(given func(flag string) bool, forLog, forSimulator []string) error {
	others := slices.Concat(forLog, []string{"estimate-propensity", "columns", "discount", "losses", "serial"})
	reason := "is for a log; add --data FILE in place of --env, or leave it out"
	if f.Data != "" {
		others, reason = forSimulator, "is for a simulator, and --data for a log; give only one of them"
	}
	if f.serial && f.Read.Columns["cluster"] != "" {
		return errors.New("give --serial or the role cluster, not both; clusters allow for any order within them")
	}
	if i := slices.IndexFunc(others, given); i >= 0 {
		return fmt.Errorf("--%s %s", others[i], reason)
	}
	return nil
}

// ReadLog reads the log.
func (f *LogFlags) ReadLog(ctx context.Context, s *session.Session) (log *offpolicy.Log, _ error) {
	path, err := s.Scope.Locate(f.Data)
	switch {
	case err != nil:
		return nil, session.FlagError("data", f.Data, err)
	case path == "-":
		input := s.Input(ctx)
		defer input.Close()
		log, err = offpolicy.ReadLogFrom(ctx, input, "standard input", f.Read)
	default:
		log, err = offpolicy.ReadLog(ctx, path, f.Read)
	}
	if err == nil && f.serial {
		return log.AsSeries()
	}
	return log, err
}
