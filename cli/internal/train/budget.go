package train

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/internal/spelling"
)

// The most that training may take.
const (
	maxEpisodes = 2_000_000_000
	maxSteps    = min(1_000_000_000_000, math.MaxInt)
)

// budget holds --episodes, --steps and --time. One that does not apply is 0.
type budget struct {
	episodes, steps int
	time            time.Duration
}

func (b *budget) declare(flags *pflag.FlagSet) {
	flagset.Count(flags, &b.episodes, "episodes", maxEpisodes, "budget of episodes (default the environment's, without --steps and --time)")
	flagset.Count(flags, &b.steps, "steps", maxSteps, "budget of steps; the first budget to run out ends the training")
	flags.Var(flagset.Checked(&b.time, "TIME", parseTime), "time", "budget of time, as in 30s or 5m; it makes the run unrepeatable")
	flags.Lookup("time").DefValue = "" // so that the help shows none
}

func parseTime(text string) (time.Duration, error) {
	t, err := time.ParseDuration(text)
	if err != nil || t <= 0 {
		return 0, fmt.Errorf("%q is not a positive time such as 30s, 5m or 2h", text)
	}
	return t, nil
}

func (b budget) config() agents.Config {
	return agents.Config{Episodes: b.episodes, Steps: b.steps, Time: b.time}
}

func (b budget) onlyEpisodes() bool { return b.steps == 0 && b.time == 0 }

type flagValue struct{ name, value string }

// flags returns those that give the budget.
func (b budget) flags() (flags []flagValue) {
	if b.episodes > 0 {
		flags = append(flags, flagValue{"episodes", strconv.Itoa(b.episodes)})
	}
	if b.steps > 0 {
		flags = append(flags, flagValue{"steps", strconv.Itoa(b.steps)})
	}
	if b.time > 0 {
		flags = append(flags, flagValue{"time", b.time.String()})
	}
	return flags
}

// String gives the budget as in "1,000 steps or 5m0s".
func (b budget) String() string { return strings.Join(b.parts("", "", ""), " or ") }

// spent says how far a run has come, as in "200 of 1,000 steps".
func (b budget) spent(p agents.Progress) string {
	const of = " of "
	return strings.Join(b.parts(spelling.Grouped(p.Episodes)+of, spelling.Grouped(p.Steps)+of, p.Elapsed.Round(100*time.Millisecond).String()+of), " and ")
}

// parts names each budget that applies, after its prefix.
func (b budget) parts(episodes, steps, time string) (parts []string) {
	if b.episodes > 0 {
		parts = append(parts, episodes+spelling.Counted(b.episodes, "episode"))
	}
	if b.steps > 0 {
		parts = append(parts, steps+spelling.Counted(b.steps, "step"))
	}
	if b.time > 0 {
		parts = append(parts, time+b.time.String())
	}
	return parts
}
