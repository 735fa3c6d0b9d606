// Package defaults holds the choices that the library and the command must make alike.
package defaults

import (
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/riskmeasures"
)

// Network returns the network to train when the user names no policy. Unless the measure
// is linear, the best action depends on the return so far and on the time that is left.
func Network(measure riskmeasures.Measure) policy.MLPConfig {
	history := !riskmeasures.IsLinear(measure)
	return policy.MLPConfig{Hidden: []int{64, 64}, Time: history, Return: history}
}
