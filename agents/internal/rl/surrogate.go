package rl

// ClippedSurrogate returns the derivative of PPO's objective for one step,
//
//	min(ratio*advantage, clip(ratio, 1-epsilon, 1+epsilon)*advantage),
//
// in the log-probability of its action. The ratio is that action's probability over
// what it was when the step was taken.
func ClippedSurrogate(ratio, advantage, epsilon float64) float64 {
	if advantage > 0 && ratio > 1+epsilon || advantage < 0 && ratio < 1-epsilon {
		return 0
	}
	return ratio * advantage
}
