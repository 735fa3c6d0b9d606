package rl

// GAE sets advantages to the generalised advantage estimates of one episode,
//
//	A[t] = r[t] + discount*V[t+1] - V[t] + discount*lambda*A[t+1],
//
// where last is the value after its last step. With lambda = 1 that is the
// reward-to-go less the baseline V, as in REINFORCE. See Schulman et al.,
// "High-Dimensional Continuous Control Using Generalized Advantage Estimation" (2016).
func GAE(advantages, rewards, values []float64, last, discount, lambda float64) {
	next, advantage := last, 0.0
	for t := len(rewards) - 1; t >= 0; t-- {
		advantage = discount*(next+lambda*advantage) - values[t] + rewards[t]
		advantages[t], next = advantage, values[t]
	}
}

// EntropyBonus returns what an action's advantage gains, so that the policy gradient
// also ascends weight times the entropy: the entropy is the mean of -log pi(a).
func EntropyBonus(weight, logProbability float64) float64 { return -weight * logProbability }

// RunningMean adds n values, which exceed the mean by excess in all, to a mean of
// count values. The old ones weigh as no more than memory, so that the mean follows a
// target that moves. It returns the new mean and count.
func RunningMean(mean, count, excess, n, memory float64) (float64, float64) {
	if n == 0 {
		return mean, count
	}
	count = min(count, memory) + n
	return mean + excess/count, count
}
