package exact

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/limit"
)

// sumTolerance is how far from 1 probabilities may sum. It admits single
// precision. They are then rescaled.
const sumTolerance = 1e-6

var errOverflow = errors.New("a return overflows; scale the rewards down")

// graph is a model whose answers are checked. It numbers states from 0 as it
// meets them, as nodes, so that states which nothing reaches cost nothing.
type graph struct {
	*budget
	model      env.Model
	spec       env.Spec
	stationary bool
	count      int // of the model's states

	starts []edge
	states []int       // by node
	near   []int32     // the node plus 1 of each of the first states, as a map is slow
	far    map[int]int // the node of each other state

	asked       bool // whether time and state are those of a question to the model
	time, state int
}

// edge is a way out of a node.
type edge struct {
	next                int // a node, or ended
	probability, reward float64
}

// ended stands for the next node when the episode terminates.
const ended = -1

func (g *graph) open(ctx context.Context, model env.Model, config Config) error {
	b, err := newBudget(ctx, config)
	if err != nil {
		return err
	}
	*g = graph{budget: b, model: model, spec: model.Spec(), count: model.States(), far: map[int]int{}}
	g.near = make([]int32, min(max(g.count, 0), 1<<14))
	if err := g.spec.Validate(); err != nil {
		return err
	}
	if g.spec.Action.Count == 0 {
		return fmt.Errorf("the actions are %v; a model needs discrete ones", g.spec.Action)
	}
	if err := g.keep(g.spec.Action.Count, actionBytes); err != nil {
		return err
	}
	if s, ok := model.(env.Stationary); ok {
		g.stationary = s.Stationary()
	}
	starts := model.Starts()
	first := make([]env.Transition, 0, len(starts))
	for _, start := range starts {
		first = append(first, env.Transition{Next: start.State, Probability: start.Probability})
	}
	if g.starts, err = g.convert(nil, first, 1); err != nil && !g.stopped(err) {
		return fmt.Errorf("the model's starts: %w", err)
	}
	return err
}

// explain, when deferred, turns a panic in the model or in the other part into an
// error, and gives any error the package's name.
func (g *graph) explain(other string, err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%spanic in the model or %s: %v", g.where(), other, cause)
	}
	if *err != nil {
		*err = fmt.Errorf("exact: %w", *err)
	}
}

// stopped reports whether an error is the budget's, and no fault of the model.
func (g *graph) stopped(err error) bool { return errors.Is(err, ErrTooLarge) || g.ctx.Err() != nil }

// where begins a message about the latest question to the model.
func (g *graph) where() string {
	if !g.asked {
		return ""
	}
	return fmt.Sprintf("time %d, state %d: ", g.time, g.state)
}

// cutOff reports whether the action at time t is the last that the horizon allows.
func (g *graph) cutOff(t int) bool { return t+1 == g.spec.Horizon }

// tick returns an error if no episode should still be running at time t.
func (g *graph) tick(t int) error {
	if t >= env.MaxHorizon {
		return limit.Errorf("episodes can pass the limit of %d steps; give the model a horizon", env.MaxHorizon)
	}
	return g.spend(runCost)
}

// observe sets step to what a policy sees in a node, with a return of 0.
func (g *graph) observe(t, node int, step *env.TimeStep) error {
	g.asked, g.time, g.state = true, t, g.states[node]
	*step = env.TimeStep{Time: t}
	g.model.Observe(t, g.state, step)

	var fault string
	switch space, seen := g.spec.Observation, step.Observation; {
	case space.Count > 0 && (seen.Index < 0 || seen.Index >= space.Count):
		fault = fmt.Sprintf("the observation's index is %d, outside %v", seen.Index, space)
	case space.Dim() > 0 && len(seen.Vector) != space.Dim():
		fault = fmt.Sprintf("the observation's vector has length %d, outside %v", len(seen.Vector), space)
	case step.Allowed != nil && len(step.Allowed) != g.spec.Action.Count:
		fault = fmt.Sprintf("Allowed has %d entries for %d actions", len(step.Allowed), g.spec.Action.Count)
	case step.Allowed != nil && !slices.Contains(step.Allowed, true):
		fault = "no action is allowed; mark the transitions into this state Terminated"
	default:
		return g.spend(queryCost)
	}
	return errors.New(g.where() + fault)
}

// edges appends the outcomes of an action, with their probabilities times weight.
func (g *graph) edges(into []edge, t, node, action int, weight float64) ([]edge, error) {
	g.asked, g.time, g.state = true, t, g.states[node]
	into, err := g.convert(into, g.model.Transitions(t, g.state, action), weight)
	if err != nil && !g.stopped(err) {
		return nil, fmt.Errorf("%saction %d: %w", g.where(), action, err)
	}
	return into, err
}

func (g *graph) convert(into []edge, transitions []env.Transition, weight float64) ([]edge, error) {
	sum := 0.0
	for _, t := range transitions {
		switch {
		case !(t.Probability >= 0):
			return nil, fmt.Errorf("a probability is %v; it must be in [0, 1]", t.Probability)
		case t.Next < 0 || t.Next >= g.count:
			return nil, fmt.Errorf("state %d is out of range; the model has %d states", t.Next, g.count)
		case !finite(t.Reward):
			return nil, fmt.Errorf("a reward is %v; it must be finite", t.Reward)
		}
		sum += t.Probability
	}
	if math.Abs(sum-1) > sumTolerance {
		return nil, fmt.Errorf("the probabilities sum to %.10g; they must sum to 1", sum)
	}
	into, err := withRoom(g.budget, into, len(transitions))
	if err != nil {
		return nil, err
	}
	nodes := len(g.states)
	for _, t := range transitions {
		if t.Probability == 0 {
			continue
		}
		next := ended
		if !t.Terminated {
			next = g.node(t.Next)
		}
		into = append(into, edge{next: next, probability: weight * t.Probability / sum, reward: t.Reward})
	}
	if len(g.states) > g.MaxStates {
		return nil, tooLarge(int64(g.MaxStates), "states")
	}
	if len(g.states) > nodes {
		if err := g.keep(len(g.states)-nodes, nodeBytes); err != nil {
			return nil, err
		}
	}
	return into, g.spend(queryCost * (1 + len(transitions)))
}

func (g *graph) node(state int) int {
	if state < len(g.near) {
		if g.near[state] == 0 {
			g.states = append(g.states, state)
			g.near[state] = int32(len(g.states))
		}
		return int(g.near[state]) - 1
	}
	node, ok := g.far[state]
	if !ok {
		node = len(g.states)
		g.far[state], g.states = node, append(g.states, state)
	}
	return node
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// reach lengthens a slice that is indexed by node until it has the given one.
func reach[T any](byNode []T, node int) []T {
	if node < len(byNode) {
		return byNode
	}
	return append(byNode, make([]T, node+1-len(byNode))...)
}
