package external

import (
	"fmt"
	"math"
	"strconv"

	"github.com/riskgym/riskgym/env"
)

// sort checks the calls, and parts them into resets and steps.
func (e *remote) sort(calls []env.Call) error {
	e.round++
	e.resets, e.steps = e.resets[:0], e.steps[:0]
	for i := range calls {
		call := &calls[i]
		if call.Slot < 0 || call.Slot >= len(e.slots) || e.slots[call.Slot].round == e.round {
			return fmt.Errorf("external: slot %d is called twice, or is not one of the %d slots", call.Slot, len(e.slots))
		}
		s := &e.slots[call.Slot]
		s.round = e.round
		if call.Reset != nil {
			e.resets = append(e.resets, call)
			continue
		}
		if err := s.checkAction(call.Action, e.spec.Action); err != nil {
			return slotError{err, call.Slot}
		}
		e.steps = append(e.steps, call)
	}
	return nil
}

func (s *slot) checkAction(a env.Action, space env.Space) error {
	switch {
	case !s.running:
		return env.ErrEpisodeOver
	case space.Count > 0 && (a.Index < 0 || a.Index >= space.Count):
		return fmt.Errorf("external: action %d is not in %v", a.Index, space)
	case s.masked && !s.allowed[a.Index]:
		return fmt.Errorf("external: action %s is not allowed at this step", space.Label(a.Index))
	case space.Count == 0 && len(a.Vector) != space.Dim():
		return fmt.Errorf("external: an action of %d numbers is not in %v", len(a.Vector), space)
	}
	for i, low := range space.Low {
		if x := a.Vector[i]; !(low <= x && x <= space.High[i]) || math.IsInf(x, 0) {
			return fmt.Errorf("external: component %d of the action is %v; it must be finite and in [%v, %v]", i, x, low, space.High[i])
		}
	}
	return nil
}

// appendRequest encodes the round's calls, drawing each reset's seed from its stream.
func (e *remote) appendRequest(b []byte) []byte {
	appendSeed := func(b []byte, c *env.Call) []byte {
		s := &e.slots[c.Slot]
		if s.steps = 0; e.gym {
			s.seed = uint64(c.Reset.Seed32()) // as np.random.seed and RandomState demand
		} else {
			s.seed = c.Reset.Uint64() >> 11 // a language with only doubles reads 53 bits exactly
		}
		return strconv.AppendUint(b, s.seed, 10)
	}
	appendAction := func(b []byte, c *env.Call) []byte {
		if e.spec.Action.Count > 0 {
			return strconv.AppendInt(b, int64(c.Action.Index), 10)
		}
		return appendList(b, c.Action.Vector, appendFloat)
	}
	b = appendList(append(b, `{"reset":`...), e.resets, appendSlot)
	b = appendList(append(b, `,"seed":`...), e.resets, appendSeed)
	b = appendList(append(b, `,"step":`...), e.steps, appendSlot)
	b = append(b, `,"action":`...)
	e.actions = e.actions[:0]
	for _, c := range e.steps {
		if e.slots[c.Slot].steps++; e.reply.packed && e.spec.Action.Count == 0 {
			e.actions = append(e.actions, c.Action.Vector...)
		}
	}
	if len(e.actions) > 0 {
		return append(e.reply.packer.Append(b, e.actions), '}')
	}
	return append(appendList(b, e.steps, appendAction), '}')
}

func appendList[T any](b []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	b = append(b, '[')
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendItem(b, item)
	}
	return append(b, ']')
}

func appendSlot(b []byte, c *env.Call) []byte { return strconv.AppendInt(b, int64(c.Slot), 10) }

func appendFloat(b []byte, x float64) []byte { return strconv.AppendFloat(b, x, 'g', -1, 64) }
