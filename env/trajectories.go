package env

import "slices"

// Trajectories holds whole episodes, step after step in flat slices. Each step
// owns a copy of what was observed, so an environment may reuse its buffers.
// The zero value is empty and ready to use.
type Trajectories struct {
	Episodes []Episode
	Steps    []Record

	// LogProbabilities has that of each step's action under the policy that took
	// it. It is empty unless they were asked for.
	LogProbabilities []float64

	lastIndexes []int32 // one for each episode, if they are kept
	lastVectors []float64

	observations, actions []float64 // one vector a step, if there are vectors
	masks                 []bool
	maskNumbers           map[uint64]int32 // of long masks, by their hash
	observationDim        int
	actionDim, maskLen    int
}

// Episode is the steps [Start, End) of a [Trajectories].
type Episode struct {
	Start, End int
	Return     float64
	Truncated  bool
}

// Record is one decision and its reward.
type Record struct {
	Index, Action int32 // the observation's index, and the discrete action
	Time          int32
	mask          int32   // 0 if all actions were allowed, else the mask's number from 1
	Return        float64 // before this step
	Reward        float64
}

// Masked reports whether the step had a mask of allowed actions.
func (r *Record) Masked() bool { return r.mask != 0 }

// Add records that action a is taken at step. The observation's vector is kept
// only if keepVector is set, which must be the same for every step. The caller
// sets the reward on the record that Add returns, before the next call.
func (t *Trajectories) Add(step *TimeStep, a Action, keepVector bool) *Record {
	record := Record{
		Index: int32(step.Observation.Index), Action: int32(a.Index),
		Time: int32(step.Time), Return: step.Return,
	}
	if step.Allowed != nil {
		record.mask = t.addMask(step.Allowed)
	}
	if keepVector {
		t.observationDim = len(step.Observation.Vector)
		t.observations = append(t.observations, step.Observation.Vector...)
	}
	if a.Vector != nil {
		t.actionDim = len(a.Vector)
		t.actions = append(t.actions, a.Vector...)
	}
	t.Steps = append(t.Steps, record)
	return &t.Steps[len(t.Steps)-1]
}

// shortMask is the most actions whose mask is cheaper to copy than to look up.
const shortMask = 16

// addMask returns the number of a mask. A long one is kept once, however many steps have it.
func (t *Trajectories) addMask(allowed []bool) int32 {
	t.maskLen = len(allowed)
	last := int32(len(t.masks) / len(allowed))
	if t.hasMask(last, allowed) {
		return last
	}
	if len(allowed) > shortMask {
		key := hashMask(allowed)
		if known := t.maskNumbers[key]; t.hasMask(known, allowed) {
			return known
		}
		if t.maskNumbers == nil {
			t.maskNumbers = map[uint64]int32{}
		}
		t.maskNumbers[key] = last + 1
	}
	t.masks = append(t.masks, allowed...)
	return last + 1
}

func (t *Trajectories) hasMask(number int32, allowed []bool) bool {
	return number > 0 && slices.Equal(row(t.masks, t.maskLen, int(number)-1), allowed)
}

func hashMask(allowed []bool) (hash uint64) {
	for part := range slices.Chunk(allowed, 32) {
		var bits uint64
		for _, ok := range part {
			if bits <<= 1; ok {
				bits++
			}
		}
		hash = (hash ^ hash>>29 ^ bits) * 0x9e3779b97f4a7c15
	}
	return hash
}

// End closes the episode made of the steps added since the last End.
func (t *Trajectories) End(last *TimeStep) {
	start := 0
	if n := len(t.Episodes); n > 0 {
		start = t.Episodes[n-1].End
	}
	t.Episodes = append(t.Episodes, Episode{start, len(t.Steps), last.Return, last.Truncated && !last.Terminated})
}

// KeepLast keeps the observation on which the latest episode ended. Call it after
// every End or after none, with the same keepVector as for Add.
func (t *Trajectories) KeepLast(last Observation, keepVector bool) {
	t.lastIndexes = append(t.lastIndexes, int32(last.Index))
	if keepVector {
		t.lastVectors = append(t.lastVectors, last.Vector...)
	}
}

// Last returns the observation on which an episode ended, if it was kept. A learner
// needs it to value the rest of an episode that was truncated. The vector is a view.
func (t *Trajectories) Last(episode int) (last Observation, kept bool) {
	if len(t.lastIndexes) != len(t.Episodes) {
		return last, false
	}
	return Observation{int(t.lastIndexes[episode]), row(t.lastVectors, len(t.lastVectors)/len(t.Episodes), episode)}, true
}

// At sets step to what the policy saw at step i, and returns the action that
// it took. The slices in both are views, which the caller must not change.
func (t *Trajectories) At(i int, step *TimeStep) Action {
	record := &t.Steps[i]
	*step = TimeStep{Time: int(record.Time), Return: record.Return}
	step.Observation = Observation{int(record.Index), row(t.observations, t.observationDim, i)}
	if record.mask != 0 {
		step.Allowed = row(t.masks, t.maskLen, int(record.mask)-1)
	}
	return Action{int(record.Action), row(t.actions, t.actionDim, i)}
}

func row[T any](flat []T, width, i int) []T {
	if width == 0 {
		return nil
	}
	return flat[i*width : (i+1)*width : (i+1)*width]
}

// Returns lists the return of each episode.
func (t *Trajectories) Returns() []float64 {
	returns := make([]float64, len(t.Episodes))
	for i, e := range t.Episodes {
		returns[i] = e.Return
	}
	return returns
}

// Append adds copies of other's episodes, which come from the same problem.
func (t *Trajectories) Append(other *Trajectories) {
	first := len(t.Steps)
	for _, e := range other.Episodes {
		e.Start, e.End = e.Start+first, e.End+first
		t.Episodes = append(t.Episodes, e)
	}
	t.Steps = append(t.Steps, other.Steps...)
	if len(other.masks) > 0 {
		numbers := make([]int32, 1+len(other.masks)/other.maskLen)
		for i := range numbers[1:] {
			numbers[i+1] = t.addMask(row(other.masks, other.maskLen, i))
		}
		for i := first; i < len(t.Steps); i++ {
			t.Steps[i].mask = numbers[t.Steps[i].mask]
		}
	}
	t.observationDim, t.actionDim = max(t.observationDim, other.observationDim), max(t.actionDim, other.actionDim)
	t.observations = append(t.observations, other.observations...)
	t.actions = append(t.actions, other.actions...)
	t.LogProbabilities = append(t.LogProbabilities, other.LogProbabilities...)
	t.lastIndexes, t.lastVectors = append(t.lastIndexes, other.lastIndexes...), append(t.lastVectors, other.lastVectors...)
}

// Bytes returns about how much memory the steps take, with their vectors and masks.
func (t *Trajectories) Bytes() int {
	return 32*len(t.Steps) + 8*(len(t.observations)+len(t.actions)+len(t.LogProbabilities)+len(t.lastVectors)) + len(t.masks)
}

// Clear empties t and keeps its memory for reuse.
func (t *Trajectories) Clear() {
	clear(t.maskNumbers)
	*t = Trajectories{
		Episodes: t.Episodes[:0], Steps: t.Steps[:0], LogProbabilities: t.LogProbabilities[:0],
		lastIndexes: t.lastIndexes[:0], lastVectors: t.lastVectors[:0],
		observations: t.observations[:0], actions: t.actions[:0], masks: t.masks[:0], maskNumbers: t.maskNumbers,
	}
}
