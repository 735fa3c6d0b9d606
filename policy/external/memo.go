package external

import (
	"cmp"
	"encoding/binary"
	"errors"
	"iter"
	"math"
	"sync"

	"github.com/riskgym/riskgym/env"
)

// memoBytes bounds each generation of a memo. It holds the steps of a batch of importance sampling.
const memoBytes = 24 << 20

var errRandom = errors.New("the policy draws its actions itself, so their probabilities are unknown, and this needs them; " +
	"have it return a probability for each action, or evaluate it in an environment with --method mc")

// memo holds recent answers by what the policy reads of a step.
type memo struct {
	mu         sync.Mutex
	new, older map[string]*answer
	bytes      int
}

func (m *memo) get(key []byte) *answer {
	m.mu.Lock()
	defer m.mu.Unlock()
	if a := m.new[string(key)]; a != nil {
		return a
	}
	return m.older[string(key)]
}

func (m *memo) put(key string, a *answer) {
	const overhead = 160
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.new == nil || m.bytes > memoBytes {
		m.new, m.older, m.bytes = map[string]*answer{}, m.new, 0
	}
	m.new[key] = a
	m.bytes += overhead + len(key) + 8*(len(a.probabilities)+2*len(a.mean)+len(a.action.Vector))
}

func (p *Policy) appendKey(key []byte, step *env.TimeStep) []byte {
	if key = append(key, 0); p.spec.Observation.Count > 0 {
		key = binary.AppendUvarint(key, uint64(step.Observation.Index))
	}
	for _, x := range step.Observation.Vector[:p.spec.Observation.Dim()] {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(x))
	}
	if p.spec.SeesTime {
		key = binary.AppendUvarint(key, uint64(step.Time))
	}
	if p.spec.SeesReturn {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(step.Return))
	}
	for action, allowed := range step.Allowed {
		if !allowed {
			key = binary.AppendUvarint(key, uint64(action))
		}
	}
	return key
}

// Prefetch implements [policy.Prefetcher]. It asks about each distinct step once.
func (p *Policy) Prefetch(steps iter.Seq[*env.TimeStep]) {
	p.mu.Lock()
	careful := p.careful
	p.mu.Unlock()
	if careful {
		return
	}
	var rows []row
	var key []byte
	var err error
	pending := map[string]bool{}
	for step := range steps {
		if key = p.appendKey(key[:0], step); pending[string(key)] || p.known.get(key) != nil {
			continue
		}
		pending[string(key)], rows = true, append(rows, row{TimeStep: cloneStep(step)})
		if len(rows) == p.mostRows() {
			if _, err = p.learn(rows); err != nil {
				break
			}
			rows = rows[:0]
			clear(pending)
		}
	}
	if len(rows) > 0 && err == nil {
		_, err = p.learn(rows)
	}
	if err != nil { // perhaps at a step that the policy never reaches; otherwise the error comes again
		p.mu.Lock()
		p.careful = true
		p.mu.Unlock()
	}
}

// learn asks for answers that hold whatever the seed, and remembers them.
func (p *Policy) learn(rows []row) ([]answer, error) {
	answers, err := p.ask(rows)
	if err != nil {
		return nil, err
	}
	return p.remember(rows, answers)
}

func (p *Policy) remember(rows []row, answers []answer) ([]answer, error) {
	if random, err := p.isRandom(rows, answers); random || err != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.random = p.random || random
		return nil, cmp.Or(err, errRandom)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.random { // at other steps, which a few draws here may not show
		return nil, errRandom
	}
	for i, r := range rows {
		p.known.put(string(p.appendKey(nil, r.TimeStep)), &answers[i])
	}
	return answers, nil
}
