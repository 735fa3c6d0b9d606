// Package room says how many steps an agent may hold in memory at once.
package room

import "github.com/riskgym/riskgym/policy"

// maxSteps is for steps without vectors. While it is learned from, each takes up
// to about 150 bytes, and as much again for every few numbers of its vectors.
const maxSteps = 4_000_000

// Steps returns the limit on the steps that are held for a policy.
func Steps(p policy.Spec) int {
	return max(maxSteps*4/(4+p.Observation.Dim()+p.Action.Dim()), 1)
}

// Episodes returns how many episodes of a mean length fill half of that, which
// leaves room for longer ones. It is at least 2. A length of 0 is unknown.
func Episodes(p policy.Spec, length float64) int {
	return max(int(float64(Steps(p))/2/max(length, 1)), 2)
}
