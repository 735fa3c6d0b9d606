package exact

import (
	"context"
	"fmt"
	"strings"

	"github.com/riskgym/riskgym/internal/limit"
)

// ErrTooLarge is wrapped in the error for a problem that passes a limit of
// [Config]. Sampling has no such limits.
var ErrTooLarge = limit.Err

// Config limits memory and time. The limits are counts, so a problem passes or
// fails alike on every machine that has MaxMemory to spare.
type Config struct {
	MaxStates int   // states that the policy can reach
	MaxAtoms  int   // pairs of a state and a return so far at one step, and distinct final returns
	MaxWork   int64 // operations in all; moving one mass along one transition is one

	// MaxMemory is the bytes of the tables that grow with the model and the horizon.
	// If it is 0, or more than the process may use, that is the limit. The atoms of the
	// step at hand come on top.
	MaxMemory int64
}

// DefaultConfig returns limits that an evaluation meets or passes in about a second,
// and a search for a plan in about ten.
func DefaultConfig() Config {
	return Config{MaxStates: 500_000, MaxAtoms: 1_000_000, MaxWork: 250_000_000, MaxMemory: 200_000_000}
}

// What other work costs, in the operations of [Config.MaxWork].
const (
	runCost      = 4  // setting up a run of atoms, or visiting a state
	unpairedCost = 2  // more for an atom that meets no equal in a merge, as its branch is hard to predict
	queryCost    = 40 // one call to the model or policy, or one transition that it lists
)

// backupsPerOperation is how many transitions backward induction covers for one operation.
// Each is a multiplication in a straight run of memory, and its work cannot explode as returns do.
const backupsPerOperation = 32

// pollEvery is the work between two looks at the context.
const pollEvery = 1 << 18

// budget enforces the limits and cancellation.
type budget struct {
	Config
	ctx        context.Context
	work, poll int64
	memory     int64
	raise      []string // how to get more memory, unless Config set the limit
}

func newBudget(ctx context.Context, config Config) (*budget, error) {
	if config.MaxStates < 1 || config.MaxAtoms < 1 || config.MaxWork < 1 || config.MaxMemory < 0 {
		return nil, fmt.Errorf("the limits are %+v; each must be positive, as in DefaultConfig", config)
	}
	b := &budget{Config: config, ctx: ctx}
	if allowed := limit.Memory(ctx); b.MaxMemory == 0 || b.MaxMemory >= allowed.Bytes {
		b.MaxMemory, b.raise = allowed.Bytes, []string{allowed.Raise}
	}
	return b, ctx.Err()
}

// spend counts work, and returns an error if it is time to stop.
func (b *budget) spend(work int) error {
	if b.work += int64(work); b.work <= b.poll {
		return nil
	}
	return b.check()
}

func (b *budget) check() error {
	if b.work > b.MaxWork {
		return tooLarge(b.MaxWork, "operations")
	}
	b.poll = min(b.work+pollEvery, b.MaxWork)
	return b.ctx.Err()
}

// hold returns an error if so many atoms are too many to keep.
func (b *budget) hold(atoms int) error {
	if atoms > b.MaxAtoms {
		return tooLarge(int64(b.MaxAtoms), "pairs of a state and a return")
	}
	return nil
}

func tooLarge(most int64, of string, remedies ...string) error {
	return limit.Errorf("the problem is too large to compute exactly: it passes the limit of %d %s; %s", most, of,
		strings.Join(append(remedies, "shorten the horizon, or use a method that samples"), ", "))
}
