// Package rng provides small, fast, seeded random streams.
//
// Every random draw in riskgym comes from a [Stream] that is derived by hashing
// a seed and a few keys, such as an episode's number. No stream is shared
// between goroutines, so results do not depend on scheduling. The streams are
// for simulation and must not be used for secrets.
package rng

import (
	"math"
	"math/bits"
)

// Stream is the wyrand generator of Wang Yi: 64 bits of state and one
// multiplication a draw. It is a concrete type so that draws inline, and
// *Stream implements math/rand/v2's Source, for gonum's distributions.
//
// Copying a Stream copies its position. It is not safe for concurrent use.
type Stream struct {
	state uint64
}

// New returns the stream for a seed and any further keys. Different seeds or
// keys give unrelated streams, however close the numbers are.
func New(seed uint64, keys ...uint64) *Stream {
	s := Stream{state: mix(seed + golden)}
	for _, key := range keys {
		s = s.Derive(key)
	}
	return &s
}

// Derive returns the child stream with the given key, and leaves s where it is.
func (s *Stream) Derive(key uint64) Stream {
	return Stream{state: mix(s.state + (key+1)*golden)}
}

// golden is 2^64 divided by the golden ratio, which spreads consecutive keys.
const golden = 0x9e3779b97f4a7c15

// mix is the finaliser of SplitMix64, a bijection on 64 bits.
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Uint64 returns 64 random bits.
func (s *Stream) Uint64() uint64 {
	s.state += 0xa0761d6478bd642f
	high, low := bits.Mul64(s.state, s.state^0xe7037ed1a0b428db)
	return high ^ low
}

// Float64 returns a uniform number in [0, 1).
func (s *Stream) Float64() float64 {
	return float64(int64(s.Uint64()>>11)) * 0x1p-53
}

// IntN returns a uniform integer in [0, n), with a bias below n/2^64. It
// returns 0 if n is not positive.
func (s *Stream) IntN(n int) int {
	high, _ := bits.Mul64(s.Uint64(), uint64(max(n, 0)))
	return int(high)
}

// NormFloat64 returns a standard normal number, by Marsaglia's polar method.
func (s *Stream) NormFloat64() float64 {
	for {
		u, v := 2*s.Float64()-1, 2*s.Float64()-1
		if q := u*u + v*v; q > 0 && q < 1 {
			return u * math.Sqrt(-2*math.Log(q)/q)
		}
	}
}

// Choose returns i with probability probabilities[i], using one draw. Mass
// that rounding leaves over goes to the last index with any probability, so an
// index with none is never chosen.
func (s *Stream) Choose(probabilities []float64) int {
	u, last := s.Float64(), 0
	for i, p := range probabilities {
		if p > 0 {
			if u < p {
				return i
			}
			u, last = u-p, i
		}
	}
	return last
}
