package traffic

// fixedDelay returns the exact mean delay in seconds of a lane's vehicles under
// the fixed signal: the expected waiting over the expected arrivals. It carries
// the distribution of the queue's length through the episode and its clearing.
func fixedDelay(lane int, config Config) float64 {
	const negligible = 1e-18
	rate, open := config.Demand*layout[lane].total(), config.Horizon*stepSlots
	chances := []float64{1} // of each length
	waited, phase := 0.0, 0
	for slot := 0; slot < open || len(chances) > 1; slot++ {
		if slot < open {
			chances = append(chances, 0)
			for n := len(chances) - 1; n > 0; n-- {
				chances[n] += rate * (chances[n-1] - chances[n])
			}
			chances[0] *= 1 - rate
		}
		shown := fixedPhase(slot / stepSlots)
		if shown == phase && phase == lane/2 && len(chances) > 1 {
			chances[1] += chances[0]
			chances = chances[1:]
		}
		phase = shown
		for len(chances) > 1 && chances[len(chances)-1] < negligible {
			chances = chances[:len(chances)-1]
		}
		for n, chance := range chances {
			waited += float64(n) * chance
		}
	}
	return slotSeconds * waited / (rate * float64(open))
}
