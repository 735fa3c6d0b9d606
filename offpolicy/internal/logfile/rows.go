package logfile

import (
	"iter"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/warning"
)

// Rounding is how far a computed probability may pass 1.
const Rounding = 1e-9

// Log is the rows of a file, with the problem that they describe.
type Log struct {
	*Rows
	Spec                    env.Spec
	StateIndex, ActionIndex []int32 // the index in Spec of each code in Rows
}

// Rows holds the steps as they were read, and the order that makes episodes of them.
type Rows struct {
	States, Actions           Column[int32] // codes, in order of first appearance
	Masks                     Column[int32] // places in Allowed
	Rewards, LogPropensities  Column[float64]
	StateVector, ActionVector []Column[float64]
	Targets                   map[string]*Column[float64] // log-probabilities, by column name
	Allowed                   [][]int32                   // sets of action codes; the first, nil, allows all

	HasStates, HasActions bool   // as indexes
	Truncated             []bool // by episode; nil if that is not known
	LeftOut               int    // rows that are in no episode
	Caveats               warning.List

	TargetActions, TargetProbabilities map[string]*Answers // by name, and by prefix

	StateName    string       // of the column of labels, in a file
	Named        []*Cells     // the columns of which StateVector was made, if they were named
	ModelCaveats warning.List // on StateVector, for whatever is fitted to it

	Clusters    []int32 // by episode, numbered from 0; nil if none were named
	Serial      bool    // the episodes are in time order, and may depend on each other
	Independent bool    // the user says that they do not

	NoPropensities    bool  // the log has none, and LogPropensities is empty
	WhyNoPropensities error // what to tell whoever needs them then

	// A run is adjacent rows that are consecutive steps of one episode.
	runOffsets Column[int32] // each run's first row less its number, which is 0 if all runs are single rows
	runs       []int32       // by episode, then step; nil if each episode is the run of its number
	firstRuns  []int32       // where each episode begins in runs, and the last ends
}

// Episodes returns the number of episodes.
func (r *Rows) Episodes() int {
	if r.runs == nil {
		return r.runOffsets.Len() - 1
	}
	return len(r.firstRuns) - 1
}

// Runs returns an episode's first run, and its later ones.
func (r *Rows) Runs(episode int) (first int32, later []int32) {
	if r.runs == nil {
		return int32(episode), nil
	}
	runs := r.runs[r.firstRuns[episode]:r.firstRuns[episode+1]]
	return runs[0], runs[1:]
}

// All gives the rows that are in an episode.
func (r *Rows) All(yield func(row int) bool) {
	if r.LeftOut == 0 {
		for row := range r.Rewards.Len() {
			if !yield(row) {
				return
			}
		}
		return
	}
	for _, run := range r.runs {
		for row, end := r.Span(run); row < end; row++ {
			if !yield(row) {
				return
			}
		}
	}
}

// steps gives the rows of an episode, in order.
func (r *Rows) steps(episode int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for run, later := r.Runs(episode); ; run, later = later[0], later[1:] {
			for row, end := r.Span(run); row < end; row++ {
				if !yield(row) {
					return
				}
			}
			if len(later) == 0 {
				return
			}
		}
	}
}

// Span returns the rows [start, end) of a run.
func (r *Rows) Span(run int32) (start, end int) {
	n := int(run)
	return n + int(r.runOffsets.At(n)), n + 1 + int(r.runOffsets.At(n+1))
}

// StartRun begins a run at a row. One that starts past the last row ends the list.
func (r *Rows) StartRun(row int) { r.runOffsets.Add(int32(row - r.runOffsets.Len())) }

// Sequence returns 0, 1, ..., n-1.
func Sequence(n int) []int32 {
	s := make([]int32, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}
