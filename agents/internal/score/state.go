package score

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/lagrange"
	"github.com/riskgym/riskgym/agents/internal/snapshot"
	"github.com/riskgym/riskgym/internal/stored"
)

// storedLearner is a [Learner] as JSON. With its parts it is a stored format: a later
// release may add keys, but must read these.
type storedLearner struct {
	Main          storedRun        `json:"main"`
	Cautious      *storedRun       `json:"timid,omitempty"`
	Selected      *snapshot.Policy `json:"winner,omitempty"`
	LastObjective float64          `json:"last_objective"`
	LastMean      float64          `json:"last_mean"`
	LastFloors    [][]float64      `json:"last_floors,omitempty"` // values, and multipliers
}

type storedRun struct {
	Policy   snapshot.Policy `json:"policy"`
	Training *storedTraining `json:"climb"`
}

type storedTraining struct {
	Spent     int             `json:"spent"`
	Finished  bool            `json:"finished"`
	Optimizer json.RawMessage `json:"stepper"`
	Mean      storedTerm      `json:"anchor"`
	Risk      storedTerm      `json:"risk"`
	Visits    []int64         `json:"visits,omitempty"`
	Length    float64         `json:"length"`
	Tail      storedTail      `json:"tail"`
	Truncated float64         `json:"truncated"`

	Dual     *lagrange.Stored `json:"dual,omitempty"`
	Floors   []storedTerm     `json:"floors,omitempty"`
	Average  []float64        `json:"average,omitempty"`
	Extremes []storedExtreme  `json:"extremes,omitempty"`
}

type storedExtreme struct {
	Policy snapshot.Policy `json:"policy"`
	Figure float64         `json:"figure"`
}

type storedTail struct {
	Worst []float64 `json:"worst"`
	Of    int       `json:"of"`
}

type storedTerm struct {
	Means  []float64 `json:"means"`
	Counts []float64 `json:"counts"`
	Scale  float64   `json:"spread"`
}

// State implements [agents.Resumable].
func (l *Learner) State() (_ []byte, err error) {
	s := storedLearner{LastObjective: l.last.Objective, LastMean: l.last.Mean}
	if f := l.last.Floors; f != nil {
		s.LastFloors = [][]float64{f.Values, f.Multipliers}
	}
	if s.Main, err = l.main.store(); err != nil {
		return nil, err
	}
	if l.cautious != nil {
		s.Cautious = new(storedRun)
		if *s.Cautious, err = l.cautious.store(); err != nil {
			return nil, err
		}
	}
	if l.selected != nil {
		s.Selected = new(snapshot.Of(l.selected))
	}
	return json.Marshal(s)
}

func (r *run) store() (storedRun, error) {
	var extremes []storedExtreme
	for _, e := range r.extremes {
		if e.policy != nil {
			extremes = append(extremes, storedExtreme{snapshot.Of(e.policy), e.figure})
		}
	}
	optimizer, err := r.optimizer.State()
	return storedRun{snapshot.Of(r.policy), &storedTraining{
		Spent: r.spent, Finished: r.finished, Optimizer: optimizer, Mean: r.mean.store(), Risk: r.risk.store(),
		Visits: r.visits, Length: r.length, Tail: storedTail{r.tail.worst, r.tail.of}, Truncated: r.truncated,
		Dual: r.dual.Store(), Floors: stored.Map(r.floors, term.store), Average: r.average, Extremes: extremes,
	}}, err
}

func (t term) store() storedTerm { return storedTerm{t.baseline.means, t.baseline.counts, t.scale} }

// Restore implements [agents.Resumable].
func (l *Learner) Restore(data []byte) (err error) {
	var s storedLearner
	if err := stored.Decode(data, &s); err != nil {
		return fmt.Errorf("the learner's state: %w", err)
	}
	if (l.cautious == nil) != (s.Cautious == nil) {
		return errors.New("the learner's state is for another measure, or other floors")
	}
	next := Learner{config: l.config, newOptimizer: l.newOptimizer, last: agents.Iteration{Objective: s.LastObjective, Mean: s.LastMean}}
	if f := s.LastFloors; len(f) == 2 {
		next.last.Floors = &agents.FloorProgress{Values: f[0], Multipliers: f[1]}
	}
	if next.main, err = s.Main.restore(l.main, l.newOptimizer()); err != nil {
		return err
	}
	if s.Cautious != nil {
		if next.cautious, err = s.Cautious.restore(l.cautious, l.newOptimizer()); err != nil {
			return err
		}
	}
	if s.Selected != nil {
		if next.selected, err = s.Selected.Restore(l.main.policy); err != nil {
			return err
		}
	}
	*l = next
	return nil
}

// restore returns the stored run, which must have the settings and the form of like.
func (s storedRun) restore(like *run, optimizer Optimizer) (*run, error) {
	t := s.Training
	if t == nil || t.Optimizer == nil || string(t.Optimizer) == "null" {
		return nil, errors.New("the learner's state lacks a part")
	}
	p, err := s.Policy.Restore(like.policy)
	if err != nil {
		return nil, err
	}
	if err := optimizer.Restore(t.Optimizer); err != nil {
		return nil, fmt.Errorf("the optimiser's state: %w", err)
	}
	dual, err := like.dual.Restore(t.Dual)
	var extremes [2]extreme
	for i := 0; err == nil && len(t.Extremes) == len(extremes) && i < len(extremes); i++ {
		extremes[i].figure = t.Extremes[i].Figure
		extremes[i].policy, err = t.Extremes[i].Policy.Restore(like.policy)
	}
	switch {
	case err != nil:
		return nil, err
	case t.Average != nil && len(t.Average) != len(p.Parameters()), t.Visits != nil && len(t.Visits)*p.Spec().Action.Count != len(p.Parameters()):
		return nil, errors.New("the learner's state is for another policy")
	case t.Spent < 0 || t.Length < 0 || t.Tail.Of < len(t.Tail.Worst) || !t.Mean.whole() || !t.Risk.whole(),
		len(t.Floors) != len(like.floors) || slices.ContainsFunc(t.Floors, func(s storedTerm) bool { return !s.whole() }):
		return nil, errors.New("the learner's counts contradict each other")
	}
	return &run{
		settings: like.settings, policy: p, optimizer: optimizer, mean: t.Mean.restore(), risk: t.Risk.restore(),
		visits: t.Visits, length: t.Length, spent: t.Spent, finished: t.Finished,
		tail: tail{t.Tail.Worst, t.Tail.Of}, truncated: t.Truncated,
		dual: dual, floors: stored.Map(t.Floors, storedTerm.restore), average: t.Average, extremes: extremes,
	}, nil
}

func (s storedTerm) whole() bool { return len(s.Means) == len(s.Counts) && s.Scale >= 0 }

func (s storedTerm) restore() term { return term{baseline{means: s.Means, counts: s.Counts}, s.Scale} }
