package exact

import (
	"fmt"

	"github.com/riskgym/riskgym/env"
)

// negligible is the discount past which no reward changes a float64 sum, and so
// where planning stops in a discounted model that has no horizon.
const negligible = 0x1p-70

// stage lists every allowed action of the states at one time, each state in a row.
type stage struct {
	observations []int // by row
	first        []int // where each row's moves begin, and the last end
	moves        []move
	edges        []edge // which lead to rows of the next stage
}

// move is an allowed action.
type move struct {
	action      int
	first, last int     // of its edges
	reward      float64 // on average
}

func (s *stage) movesOf(row int) []move { return s.moves[s.first[row]:s.first[row+1]] }
func (s *stage) edgesOf(m move) []edge  { return s.edges[m.first:m.last] }

// unrolled is a model with all that any policy can reach. The starts lead to rows
// of the first stage.
type unrolled struct {
	*graph
	stages  []*stage // by time
	rows    []int    // how many of a stage's rows are in use at each time
	shared  bool     // whether all times have the same stage
	aliased bool     // whether two rows of a stage have the same observation

	seen []int32 // the latest stage with each observation, counted from 1
	step env.TimeStep
}

func unroll(g *graph) (*unrolled, error) {
	if g.spec.Observation.Count == 0 {
		return nil, fmt.Errorf("the observations are %v; a plan needs them to have an index", g.spec.Observation)
	}
	if err := g.keep(g.spec.Observation.Count, observationBytes); err != nil {
		return nil, err
	}
	u := &unrolled{graph: g, shared: g.stationary && g.spec.Horizon > 0, seen: make([]int32, g.spec.Observation.Count)}
	if u.shared {
		return u, u.unrollOnce()
	}
	return u, u.unrollEachTime()
}

// unrollOnce lists nodes breadth first, so that those within reach at any time
// are the first rows of one stage.
func (u *unrolled) unrollOnce() error {
	// Growing these step by step would cost more than filling them.
	room := min(min(u.count, 1<<12)*min(u.spec.Action.Count, 1<<4), 1<<14)
	s := &stage{first: []int{0}, moves: make([]move, 0, room), edges: make([]edge, 0, 3*room)}
	for t := range u.spec.Horizon {
		rows := len(u.states)
		for node := len(s.observations); node < rows; node++ {
			if err := u.addRow(s, t, node); err != nil {
				return err
			}
		}
		u.stages, u.rows = append(u.stages, s), append(u.rows, rows)
	}
	return nil
}

func (u *unrolled) unrollEachTime() error {
	nodes := make([]int, len(u.states))
	for node := range nodes {
		nodes[node] = node
	}
	for t, discount := 0, 1.0; len(nodes) > 0; t++ {
		if err := u.tick(t); err != nil {
			return err
		}
		if err := u.keep(1, stageBytes); err != nil {
			return err
		}
		s := &stage{first: []int{0}}
		for _, node := range nodes {
			if err := u.addRow(s, t, node); err != nil {
				return err
			}
		}
		u.stages, u.rows = append(u.stages, s), append(u.rows, len(nodes))

		discount *= u.spec.Discount
		last := u.cutOff(t) || u.spec.Horizon == 0 && discount < negligible
		rows := map[int]int{}
		nodes = nodes[:0]
		for i, e := range s.edges {
			if last || e.next == ended {
				s.edges[i].next = ended
				continue
			}
			if _, ok := rows[e.next]; !ok {
				rows[e.next], nodes = len(nodes), append(nodes, e.next)
			}
			s.edges[i].next = rows[e.next]
		}
	}
	return nil
}

func (u *unrolled) addRow(s *stage, t, node int) (err error) {
	if err := u.observe(t, node, &u.step); err != nil {
		return err
	}
	observation := u.step.Observation.Index
	number := int32(1)
	if !u.shared {
		number += int32(t)
	}
	u.aliased = u.aliased || u.seen[observation] == number
	u.seen[observation] = number
	for action := range u.spec.Action.Count {
		if !u.step.Allows(action) {
			continue
		}
		if s.moves, err = withRoom(u.budget, s.moves, 1); err != nil {
			return err
		}
		m := move{action: action, first: len(s.edges)}
		if s.edges, err = u.edges(s.edges, t, node, action, 1); err != nil {
			return err
		}
		m.last = len(s.edges)
		for _, e := range s.edgesOf(m) {
			m.reward += e.probability * e.reward
		}
		s.moves = append(s.moves, m)
	}
	s.observations, s.first = append(s.observations, observation), append(s.first, len(s.moves))
	return u.keep(1, rowBytes)
}

// edgeCount returns the number of edges in use at a time.
func (u *unrolled) edgeCount(t int) int {
	s := u.stages[t]
	return s.moves[s.first[u.rows[t]]-1].last
}
