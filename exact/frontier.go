package exact

// layer holds the pairs of a node and a return so far at one time.
type layer struct {
	nodes []int
	ends  []int  // where the atoms of each of the nodes end
	atoms []atom // sorted within a node
}

// of returns the atoms of l.nodes[i].
func (l *layer) of(i int) []atom {
	if i == 0 {
		return l.atoms[:l.ends[0]]
	}
	return l.atoms[l.ends[i-1]:l.ends[i]]
}

// frontier gathers the runs that leave one layer, and builds the next from
// them. It knows nothing of how actions are chosen.
type frontier struct {
	merger
	nodes  []int   // those with arrivals
	runs   [][]run // by node
	ending []run

	// finals holds the returns of finished episodes: the first run has those
	// joined so far, and each other one those of a later step.
	finals []run
	late   int // atoms in those other runs
}

// send moves atoms along edges, whose rewards count for discount. If last, the
// episode ends whatever the edge.
func (f *frontier) send(atoms []atom, edges []edge, discount float64, last bool) (err error) {
	for _, e := range edges {
		arrivals := &f.ending
		if e.next != ended && !last {
			f.runs = reach(f.runs, e.next)
			if arrivals = &f.runs[e.next]; len(*arrivals) == 0 {
				f.nodes = append(f.nodes, e.next)
			}
		}
		if len(*arrivals) == cap(*arrivals) {
			if *arrivals, err = withRoom(f.budget, *arrivals, 1); err != nil {
				return err
			}
		}
		*arrivals = append(*arrivals, run{atoms: atoms, shift: float64(discount * e.reward), weight: e.probability})
	}
	return nil
}

// advance overwrites next with what was sent, which has taken so many steps.
func (f *frontier) advance(next *layer, steps int) (err error) {
	*next = layer{nodes: next.nodes[:0], ends: next.ends[:0], atoms: next.atoms[:0]}
	for _, node := range f.nodes {
		before := len(next.atoms)
		if next.atoms, err = f.join(next.atoms, f.runs[node], steps); err != nil {
			return err
		}
		if len(next.atoms) > before {
			next.nodes, next.ends = append(next.nodes, node), append(next.ends, len(next.atoms))
		}
		clear(f.runs[node])
		f.runs[node] = f.runs[node][:0]
	}
	f.nodes = f.nodes[:0]
	return f.retire(steps)
}

// retire adds the episodes that have just ended to finals. It joins finals only
// when they have doubled, so that a long horizon does not cost its square.
func (f *frontier) retire(steps int) error {
	if len(f.ending) == 0 {
		return nil
	}
	atoms, err := f.join(nil, f.ending, steps)
	f.ending = f.ending[:0]
	if err != nil || len(atoms) == 0 {
		return err
	}
	f.finals = append(f.finals, run{atoms: atoms, weight: 1})
	if f.late += len(atoms); f.late > len(f.finals[0].atoms) {
		_, err = f.finish(steps)
	}
	return err
}

// finish returns the returns of all the episodes that have ended.
func (f *frontier) finish(steps int) ([]atom, error) {
	atoms, err := f.join(nil, f.finals, steps)
	f.finals, f.late = []run{{atoms: atoms, weight: 1}}, 0
	return atoms, err
}
