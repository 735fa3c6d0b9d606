package offpolicy

// modelOutcome is a next state with a point on the axis of rewards.
type modelOutcome struct{ next, reward int32 }

// modelTally lists the distinct outcomes of a cell's steps.
type modelTally struct {
	steps    []int32
	outcomes []modelOutcome
	of       [][2]int32 // for each step, the two outcomes between which its reward is split
}

// modelLaw is the distribution of a cell's outcomes, less the fold that is held out.
type modelLaw struct {
	*modelTally
	cell          modelCell
	number        int // in the fit's list
	count         float64
	probabilities []float64
	blur          float64 // variance that rounding adds to the reward
}

// modelFit is a model fitted to the episodes outside one fold. The first forward
// pass fills in the parts that the target reaches, and later passes only read them.
type modelFit struct {
	*modelData
	*modelGrid
	fold    int32
	byCell  map[modelCell]*modelLaw
	laws    []*modelLaw
	reached [][]int32 // states, by time
}

func newModelFit(d *modelData, g *modelGrid, fold int) *modelFit {
	return &modelFit{modelData: d, modelGrid: g, fold: int32(fold), byCell: map[modelCell]*modelLaw{}}
}

// law returns the outcomes of an action. Where the log lacks it at this time, other
// times stand in, and then the state's other actions. It is nil if the state itself
// was seen only in the fold that is held out.
func (f *modelFit) law(t int, state int32, action int) *modelLaw {
	time, index, a := int32(t), int32(f.states[state].Observation.Index), int32(action)
	cells := [...]modelCell{
		{time, index, a}, {modelAny, index, a},
		{time, index, modelAny}, {modelAny, index, modelAny}, {int32(f.last()), index, modelAny},
	}
	if f.config.Stationary {
		cells[0], cells[1] = cells[1], cells[0]
	}
	for _, cell := range cells {
		law := f.byCell[cell]
		if law == nil && f.cells[cell] != nil {
			law = f.count(cell)
		}
		if law != nil && law.count > 0 {
			return law
		}
	}
	return nil
}

func (f *modelFit) count(cell modelCell) *modelLaw {
	law := &modelLaw{modelTally: f.tally(cell), cell: cell, number: len(f.laws)}
	law.probabilities = make([]float64, len(law.outcomes))
	for k, i := range law.steps {
		if f.steps[i].fold != f.fold {
			place := f.places[i]
			law.count++
			law.probabilities[law.of[k][0]] += 1 - place.share
			law.probabilities[law.of[k][1]] += place.share
			law.blur += f.rewards.blur(place)
		}
	}
	for o := range law.probabilities {
		law.probabilities[o] /= max(law.count, 1)
	}
	law.blur /= max(law.count, 1)
	f.byCell[cell], f.laws = law, append(f.laws, law)
	return law
}

func (f *modelFit) tally(cell modelCell) *modelTally {
	if tally := f.tallies[cell]; tally != nil {
		return tally
	}
	steps := *f.cells[cell]
	tally, numbers := &modelTally{steps: steps, of: make([][2]int32, len(steps))}, map[modelOutcome]int32{}
	number := func(outcome modelOutcome) int32 {
		o, ok := numbers[outcome]
		if !ok {
			o = int32(len(tally.outcomes))
			numbers[outcome], tally.outcomes = o, append(tally.outcomes, outcome)
		}
		return o
	}
	for k, i := range steps {
		next, place := f.steps[i].next, f.places[i]
		low := number(modelOutcome{next, place.low})
		if tally.of[k] = [2]int32{low, low}; place.share != 0 {
			tally.of[k][1] = number(modelOutcome{next, place.low + 1})
		}
	}
	f.tallies[cell] = tally
	return tally
}
