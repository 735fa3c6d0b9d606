package exact

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/policy"
)

var errNoChooser = errors.New("the policy cannot list its probabilities; its actor must be a policy.Chooser")

// chain is a graph under a policy.
type chain struct {
	*graph
	chooser    policy.Chooser
	seesReturn bool
	timeless   bool        // whether a node's edges are the same at all times
	known      [][]edge    // by node, if timeless
	latest     []sureEdges // by node, if only the model is

	step          env.TimeStep
	probabilities []float64
	buffer        []edge
}

// sureEdges are those of an action that a policy took for certain. A plan seldom changes
// its action from one time to the next, and asking the model costs far more than moving mass.
type sureEdges struct {
	action int
	edges  []edge
}

func newChain(g *graph, p policy.Policy) (*chain, error) {
	if err := policy.Check(p, g.spec); err != nil {
		return nil, err
	}
	chooser, ok := p.Actor().(policy.Chooser)
	if !ok {
		return nil, errNoChooser
	}
	return &chain{
		graph:         g,
		chooser:       chooser,
		seesReturn:    p.Spec().SeesReturn,
		timeless:      g.stationary && !p.Spec().SeesTime,
		probabilities: make([]float64, g.spec.Action.Count),
	}, nil
}

// choose returns the policy's probabilities at c.step, until the next call.
func (c *chain) choose() ([]float64, error) {
	if err := c.chooser.Probabilities(&c.step, c.probabilities); err != nil {
		return nil, fmt.Errorf("%s%w", c.where(), err)
	}
	sum := 0.0
	for action, p := range c.probabilities {
		switch {
		case !(p >= 0):
			return nil, fmt.Errorf("%sthe policy gives action %d the probability %v", c.where(), action, p)
		case p > 0 && !c.step.Allows(action):
			return nil, fmt.Errorf("%sthe policy takes action %d, which is not allowed", c.where(), action)
		}
		sum += p
	}
	if math.Abs(sum-1) > sumTolerance {
		return nil, fmt.Errorf("%sthe policy's probabilities sum to %.10g; they must sum to 1", c.where(), sum)
	}
	if sum != 1 { // dividing is a large part of asking a plan
		for action := range c.probabilities {
			c.probabilities[action] /= sum
		}
	}
	return c.probabilities, c.spend(queryCost + len(c.probabilities))
}

// mixed returns the edges of a node over all actions, until the next call, for
// a policy that does not see the return.
func (c *chain) mixed(t, node int) ([]edge, error) {
	if node < len(c.known) && c.known[node] != nil {
		return c.known[node], nil
	}
	if err := c.observe(t, node, &c.step); err != nil {
		return nil, err
	}
	probabilities, err := c.choose()
	if err != nil {
		return nil, err
	}
	sure := slices.Index(probabilities, 1)
	if slices.ContainsFunc(probabilities, func(p float64) bool { return p > 0 && p < 1 }) {
		sure = -1
	}
	if node < len(c.latest) && c.latest[node].edges != nil && c.latest[node].action == sure {
		return c.latest[node].edges, nil
	}
	c.buffer = c.buffer[:0]
	for action, p := range probabilities {
		if p > 0 {
			if c.buffer, err = c.edges(c.buffer, t, node, action, p); err != nil {
				return nil, err
			}
		}
	}
	edges := combine(c.buffer)
	if c.timeless {
		if err := c.keep(len(edges), edgeBytes); err != nil {
			return nil, err
		}
		c.known = reach(c.known, node)
		c.known[node] = slices.Clone(edges)
	} else if c.stationary && sure >= 0 && c.memory+int64(len(edges))*edgeBytes < c.MaxMemory/4 { // a saving must not use up the limit
		c.latest = reach(c.latest, node)
		kept := &c.latest[node]
		room := cap(kept.edges)
		kept.action, kept.edges = sure, append(kept.edges[:0], edges...)
		c.memory += int64(cap(kept.edges)-room) * edgeBytes
	}
	return edges, nil
}

// combine joins, in place, the edges that have the same next node and reward.
func combine(edges []edge) []edge {
	slices.SortFunc(edges, func(a, b edge) int {
		if a.next != b.next {
			return a.next - b.next
		}
		return cmp.Compare(a.reward, b.reward)
	})
	out := edges[:1]
	for _, e := range edges[1:] {
		if last := &out[len(out)-1]; last.next == e.next && last.reward == e.reward {
			last.probability += e.probability
		} else {
			out = append(out, e)
		}
	}
	return out
}
