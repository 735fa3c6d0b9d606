package exact

// occupancy is the mass in each node at one time.
type occupancy struct {
	nodes  []int     // those with any mass
	masses []float64 // by node
}

func (o *occupancy) add(node int, mass float64) {
	if mass < smallestMass {
		return
	}
	if o.masses = reach(o.masses, node); o.masses[node] == 0 {
		o.nodes = append(o.nodes, node)
	}
	o.masses[node] += mass
}

// meanReturn returns the mean return of a policy that does not see the return:
// the sum over time of each reward, discounted, times its probability.
func meanReturn(c *chain) (float64, error) {
	var now, next occupancy
	for _, start := range c.starts {
		now.add(start.next, start.probability)
	}
	mean, discount := 0.0, 1.0
	for t := 0; len(now.nodes) > 0 && discount >= smallestMass; t++ {
		if err := c.tick(t); err != nil {
			return 0, err
		}
		reward, last := 0.0, c.cutOff(t)
		for _, node := range now.nodes {
			edges, err := c.mixed(t, node)
			if err != nil {
				return 0, err
			}
			if err := c.spend(runCost + len(edges)); err != nil {
				return 0, err
			}
			for _, e := range edges {
				mass := now.masses[node] * e.probability
				reward += mass * e.reward
				if e.next != ended && !last {
					next.add(e.next, mass)
				}
			}
			now.masses[node] = 0
		}
		mean += discount * reward
		discount *= c.spec.Discount
		now.nodes = now.nodes[:0]
		now, next = next, now
	}
	return mean, nil
}
