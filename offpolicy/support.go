package offpolicy

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/policy"
)

// maxPairs bounds the table of states and actions. Past it, states are pooled.
const maxPairs = 1 << 26

// A gapFinder adds up the target's mass on actions that the log lacks.
type gapFinder interface {
	// visit counts a step that the target reaches with the given log-weight.
	visit(c *cursor, logWeight float64) error

	// gap returns the sum over steps of the weight so far times that mass, and names
	// such an action if there is one.
	gap() (missing logSum, example string)
}

// support finds the target's mass on actions that the log never has in a state.
type support struct {
	log           *Log
	chooser       policy.Chooser
	stride        int    // between states in seen; 0 pools them
	seen          []bool // by state and action
	complete      []bool // the state has every action
	probabilities []float64
	known         []unseen // by situation, which spares asking the target at every step

	lacking float64 // the sum of that mass over steps, unweighted
	missing logSum
	worst   float64 // the largest logarithm among its terms
	state   int     // where that was
	action  int
}

// unseen is a step's mass on the actions that the log lacks.
type unseen struct {
	logMass   float64
	likeliest int // of those actions, or -1 if there is no mass
	found     bool
}

// newSupport returns nil if there is no telling what the log lacks.
func newSupport(l *Log, reads policy.Spec, actor policy.Actor) gapFinder {
	if len(l.rows.ActionVector) > 0 {
		return newBoxSupport(l, actor)
	}
	chooser, ok := actor.(policy.Chooser)
	if !ok || !l.rows.HasActions {
		return nil
	}
	states, actions := max(l.spec.Observation.Count, 1), l.spec.Action.Count
	s := &support{log: l, chooser: chooser, complete: make([]bool, states), probabilities: make([]float64, actions), worst: math.Inf(-1)}
	if l.rows.HasStates && states*actions <= maxPairs {
		s.stride = actions
	}
	s.seen = make([]bool, (states-1)*s.stride+actions)
	s.known = make([]unseen, l.situations(reads))
	counts := make([]int, states)
	for row := range l.rows.All {
		state := int(l.stateIndex[l.rows.States.At(row)])
		if cell := state*s.stride + int(l.actionIndex[l.rows.Actions.At(row)]); !s.seen[cell] {
			s.seen[cell] = true
			counts[state]++
			s.complete[state] = counts[state] == actions
		}
	}
	return s
}

func (s *support) visit(c *cursor, logWeight float64) error {
	u := &unseen{}
	if len(s.known) > 0 {
		u = &s.known[c.situation()]
	}
	if !u.found {
		if err := s.find(u, c); err != nil {
			return err
		}
	}
	if u.likeliest >= 0 {
		s.lacking += math.Exp(u.logMass)
		term := logWeight + u.logMass
		if s.missing.add(term); term > s.worst {
			s.worst, s.state, s.action = term, c.step.Observation.Index, u.likeliest
		}
	}
	return nil
}

// find fills u for the cursor's step.
func (s *support) find(u *unseen, c *cursor) error {
	state := c.step.Observation.Index
	if s.complete[state] {
		*u = unseen{likeliest: -1, found: true}
		return nil
	}
	if err := s.chooser.Probabilities(&c.step, s.probabilities); err != nil {
		return err
	}
	mass, likeliest := 0.0, -1
	for a, p := range s.probabilities {
		if p > 0 && !s.seen[state*s.stride+a] {
			if mass += p; likeliest < 0 || p > s.probabilities[likeliest] {
				likeliest = a
			}
		}
	}
	*u = unseen{math.Log(mass), likeliest, true}
	return nil
}

func (s *support) gap() (logSum, string) {
	if math.IsInf(s.worst, -1) {
		return s.missing, ""
	}
	text := fmt.Sprintf("action %q", s.log.spec.Action.Label(s.action))
	if s.stride > 0 {
		text += fmt.Sprintf(" in state %q", s.log.spec.Observation.Label(s.state))
	}
	return s.missing, text
}

// logSum adds numbers that are given as logarithms. The zero value is empty.
type logSum struct{ largest, scaled float64 }

func (s *logSum) add(x float64) {
	switch {
	case math.IsInf(x, -1):
	case s.scaled == 0:
		s.largest, s.scaled = x, 1
	case x <= s.largest:
		s.scaled += math.Exp(x - s.largest)
	default:
		s.largest, s.scaled = x, s.scaled*math.Exp(s.largest-x)+1
	}
}

// log returns the logarithm of the sum.
func (s logSum) log() float64 { return s.largest + math.Log(s.scaled) }
