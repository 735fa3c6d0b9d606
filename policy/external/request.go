package external

import (
	"math"
	"strconv"

	"github.com/riskgym/riskgym/env"
)

// row is one question to the program. It owns none of its slices.
type row struct {
	*env.TimeStep
	seed uint64 // below 2^53
}

// mostRows is how many rows make a request: enough to spread a round trip's cost, and few enough to fit a message.
func (p *Policy) mostRows() int {
	const numbers = 500_000
	return min(max(numbers/(4+p.spec.Observation.Dim()+p.spec.Action.Count+2*p.spec.Action.Dim()), 1), 1024)
}

// appendRequest writes a policywire.Request. By hand it is several times as fast, and can pack.
func (p *Policy) appendRequest(g *program, b []byte, rows []row) []byte {
	b = append(b, '{')
	numbers := make([]float64, 0, len(rows)*max(p.spec.Observation.Dim(), 1))
	scalars := func(key string, of func(row) float64) {
		numbers = numbers[:0]
		for _, r := range rows {
			numbers = append(numbers, of(r))
		}
		if b = append(b, key...); g.hello.Packed {
			b = g.packer.Append(b, numbers)
		} else {
			b = appendList(b, numbers, appendNumber)
		}
	}
	scalars(`"seed":`, func(r row) float64 { return float64(r.seed) })
	if p.spec.Observation.Count > 0 {
		scalars(`,"index":`, func(r row) float64 { return float64(r.Observation.Index) })
	}
	if p.spec.SeesTime {
		scalars(`,"time":`, func(r row) float64 { return float64(r.Time) })
	}
	if p.spec.SeesReturn {
		scalars(`,"return":`, func(r row) float64 { return r.Return })
	}
	if p.spec.Observation.Dim() > 0 {
		if b, numbers = append(b, `,"vector":`...), numbers[:0]; g.hello.Packed {
			for _, r := range rows {
				numbers = append(numbers, r.Observation.Vector...)
			}
			b = g.packer.Append(b, numbers)
		} else {
			b = appendList(b, rows, func(b []byte, r row) []byte { return appendList(b, r.Observation.Vector, appendNumber) })
		}
	}
	for _, r := range rows {
		if r.Allowed != nil {
			b = appendList(append(b, `,"allowed":`...), rows, func(b []byte, r row) []byte { return appendList(b, r.Allowed, strconv.AppendBool) })
			break
		}
	}
	return append(b, '}')
}

func appendList[T any](b []byte, items []T, add func([]byte, T) []byte) []byte {
	if items == nil {
		return append(b, "null"...)
	}
	b = append(b, '[')
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = add(b, item)
	}
	return append(b, ']')
}

func appendNumber(b []byte, x float64) []byte {
	switch {
	case math.IsNaN(x):
		return append(b, "null"...)
	case math.IsInf(x, 0):
		x = math.Copysign(math.MaxFloat64, x)
	case x == math.Trunc(x) && math.Abs(x) <= 1<<53:
		return strconv.AppendInt(b, int64(x), 10)
	}
	return strconv.AppendFloat(b, x, 'g', -1, 64)
}
