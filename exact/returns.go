package exact

// walk carries the distribution of the state and the return so far through time.
type walk struct {
	chain    *chain
	frontier frontier
	time     int
	discount float64 // of the reward at this time

	// For a policy that sees the return: the atoms that take each action in one
	// node, and those of all the nodes at this time.
	byAction [][]atom
	split    []atom
	edges    []edge
}

// allReturns returns the sorted atoms of the final return.
func allReturns(c *chain) ([]atom, error) {
	w := walk{
		chain:    c,
		frontier: frontier{merger: merger{budget: c.budget}},
		discount: 1,
		byAction: make([][]atom, c.spec.Action.Count),
	}
	send := w.sendTogether
	if c.seesReturn {
		send = w.sendApart
	}

	var now, next layer
	if err := w.frontier.send([]atom{{mass: 1}}, c.starts, 1, false); err != nil {
		return nil, err
	}
	for ; ; w.time++ {
		if err := w.frontier.advance(&next, w.time); err != nil {
			return nil, err
		}
		if now, next = next, now; len(now.nodes) == 0 {
			return w.frontier.finish(w.time)
		}
		if err := c.tick(w.time); err != nil {
			return nil, err
		}
		w.split = w.split[:0]
		for i, node := range now.nodes {
			if err := send(node, now.of(i)); err != nil {
				return nil, err
			}
		}
		w.discount *= c.spec.Discount
	}
}

// sendTogether moves on the atoms of a node, in which they all act alike.
func (w *walk) sendTogether(node int, atoms []atom) error {
	edges, err := w.chain.mixed(w.time, node)
	if err != nil {
		return err
	}
	return w.frontier.send(atoms, edges, w.discount, w.chain.cutOff(w.time))
}

// sendApart moves on the atoms of a node, asking the policy about each.
func (w *walk) sendApart(node int, atoms []atom) error {
	c := w.chain
	if err := c.observe(w.time, node, &c.step); err != nil {
		return err
	}
	held := len(w.split)
	for _, a := range atoms {
		c.step.Return = a.value
		probabilities, err := c.choose()
		if err != nil {
			return err
		}
		for action, p := range probabilities {
			if p > 0 {
				w.byAction[action] = append(w.byAction[action], atom{value: a.value, mass: a.mass * p, scale: a.scale})
				held++
			}
		}
		if err := c.hold(held); err != nil {
			return err
		}
	}
	for action, taking := range w.byAction {
		if len(taking) == 0 {
			continue
		}
		var err error
		if w.edges, err = c.edges(w.edges[:0], w.time, node, action, 1); err != nil {
			return err
		}
		w.split, w.byAction[action] = append(w.split, taking...), taking[:0]
		if err := w.frontier.send(w.split[len(w.split)-len(taking):], w.edges, w.discount, c.cutOff(w.time)); err != nil {
			return err
		}
	}
	return nil
}
