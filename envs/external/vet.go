package external

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/env/envtest"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/warning"
)

// quickStart is the longest start for which a program of one slot gets a second
// process to be compared with, though nothing seems wrong.
const quickStart = 250 * time.Millisecond

const sharedOutside = "the environment's processes share state outside themselves, such as a file or a simulator's server"

// evidence is what a brief replay showed.
type evidence struct {
	kind, problem string // of the finding, if there was one

	// The bridge also looks inside, which names the cause and finds a generator
	// whose draws seldom show. These are the generators and statistics that...
	Shared  []string // all copies use
	Carried []string // a reset leaves as they were
	Fixed   []string // a reset gives the same seed every time
	Late    []string // appeared after the first reset, and no reset seeds; alone they prove nothing
}

func (v evidence) clean() bool {
	return v.kind == "" && len(v.Shared)+len(v.Carried)+len(v.Fixed) == 0
}

// vet starts the first process, and makes the plan from a brief replay in it. It returns
// the process too if nothing was found, so a sound environment costs no further start.
func (l *launcher) vet(ctx context.Context) (plan, *remote, error) {
	begun := time.Now()
	first, err := l.start(ctx, l.slots, true)
	if err != nil {
		return plan{}, nil, err
	}
	p := plan{slots: first.Slots()}
	if l.unchecked {
		return p, first, nil
	}
	seen := l.examine(ctx, first, p.slots == 1 && time.Since(begun) < quickStart)
	if seen.clean() && ctx.Err() == nil {
		clear(first.slots)
		return p, first, nil
	}
	_ = first.Close() // the run meets any lasting fault itself
	if seen.kind == "error" {
		// The run's own policy may never take the action that failed.
		p.caveats.Addf(warning.Incomplete, "the environment failed under random actions, so it was not checked "+
			"for shared state or for randomness that ignores the seed; riskgym check shows the failure")
		return p, nil, ctx.Err()
	}
	// What goes away with one copy in each process was shared within a process.
	single, err := l.start(ctx, 1, false)
	if err != nil {
		return plan{}, nil, err
	}
	apart := l.examine(ctx, single, true)
	_ = single.Close()
	return diagnose(seen, apart), nil, ctx.Err()
}

// examine replays episodes in a new process, and if asked in a second one beside it.
func (l *launcher) examine(ctx context.Context, e *remote, paired bool) (v evidence) {
	var second env.Env
	if paired {
		if other, err := l.start(ctx, 1, false); err == nil { // a licence may allow only one
			defer other.Close()
			second = other
		}
	}
	finding, _ := envtest.Replay(ctx, e, second) // the caller looks at ctx
	if finding != nil && finding.Kind == "shared-state" {
		// This verdict stops a run, so it must not be a rare draw that the other replays missed.
		if again, _ := envtest.Replay(ctx, e, second); again == nil || again.Kind != finding.Kind {
			finding.Kind = "randomness"
		}
	}
	if l.gym && e.process.Send([]byte(`{"audit":true}`)) == nil {
		if message, err := e.receive(); err != nil || child.Reported(message) != nil || json.Unmarshal(message, &v) != nil {
			v.kind = "error"
		}
	}
	if finding != nil {
		v.kind = finding.Kind
		v.problem, _, _ = strings.Cut(finding.Problem, "\n")
	}
	return v
}

// diagnose names the cause of what was seen in the first process, from what was seen with
// the copies apart. Episodes that do not repeat can hide shared state, so every plan has one slot.
func diagnose(seen, apart evidence) plan {
	p := plan{slots: 1}
	const oneCopy = "Each process runs one copy, which is slower"
	switch {
	case len(apart.Fixed) > 0:
		p.caveats.Addf(warning.Unseeded, "the environment's reset gives %s the same seed every time, so all episodes "+
			"meet the same random numbers, and values and intervals may be wrong; use the seed that reset gets. %s", list(apart.Fixed), oneCopy)
	case apart.kind == "randomness" && seen.kind == "batch": // each copy repeats itself, but no other
		p.caveats.Addf(warning.Unseeded, "copies of the environment differ from each other, as after a random draw in the constructor, "+
			"so values and intervals hold only for the few that were made; draw in reset, or from a fixed seed. %s", oneCopy)
	case apart.kind == "randomness":
		p.caveats.Addf(warning.Unseeded, "the environment has randomness that does not come from the episode's seed (%s), so results "+
			"cannot be repeated; draw only from a generator that reset seeds, as Gymnasium's super().reset(seed=seed) does np_random. %s",
			causes(slices.Concat(apart.Carried, apart.Late), "an unseeded generator, the clock, or a draw in the constructor"), oneCopy)
	case len(apart.Carried) > 0 || apart.kind == "reset-leak":
		p.caveats.Addf(warning.CarryOver, "the environment carries state from one episode to the next (%s), so episodes are not independent "+
			"and copies may repeat each other: values and intervals may be wrong, and depend on the workers; "+
			"seed every generator in reset, set all state there, and remove wrappers that keep running statistics. %s",
			causes(slices.Concat(apart.Carried, apart.Late), "a generator seeded once in the constructor, running statistics, or a field that reset leaves"), oneCopy)
	case apart.kind == "shared-state":
		p.alone = true
		p.caveats.Addf(warning.SharedState, "%s, so only one runs at a time", sharedOutside)
	case apart.kind == "error" && seen.kind != "batch" || seen.kind == "randomness" || seen.kind == "reset-leak" && len(seen.Shared) == 0:
		p.caveats.Addf(warning.Unseeded, "an episode of the environment did not repeat (%s), so results may not either; "+
			"riskgym check looks for the cause. %s", seen.problem, oneCopy)
	default:
		p.caveats.Addf(warning.SharedState, "copies of the environment share state (%s), so the run uses one copy for each process, "+
			"which is right but slower; for speed, give each copy its own state, and a generator that reset seeds",
			causes(seen.Shared, "a class attribute, a global variable or generator, or one simulator behind them all"))
	}
	return p
}

// causes lists those that are known, or else the usual ones.
func causes(known []string, usual string) string {
	if len(known) == 0 {
		return "such as " + usual
	}
	return list(known)
}

func list(names []string) string { return strings.Join(names[:min(len(names), 4)], "; ") }
