package actorcritic

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/agents"
	"github.com/riskgym/riskgym/agents/internal/lagrange"
	"github.com/riskgym/riskgym/agents/internal/snapshot"
	"github.com/riskgym/riskgym/internal/nn"
	"github.com/riskgym/riskgym/internal/stored"
	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/rollout"
)

// storedLearner is a [Learner] as JSON. With its parts it is a stored format: a later
// release may add keys, but must read these.
type storedLearner struct {
	Iteration    int               `json:"iteration"`
	Steps        int               `json:"steps"`
	Lanes        []storedLane      `json:"lanes"`
	Lengths      [2]float64        `json:"lengths"`
	Policy       snapshot.Policy   `json:"policy"`
	Adam         storedAdam        `json:"adam"`
	Critic       storedCritic      `json:"critic"`
	Scales       storedScales      `json:"scales"`
	Objective    storedObjective   `json:"objective"`
	Dual         *lagrange.Stored  `json:"dual,omitempty"`
	Advantages   [heads]float64    `json:"advantages"`
	FirstEntropy float64           `json:"first_entropy"`
	Earlier      []snapshot.Policy `json:"earlier,omitempty"`
	Best         *snapshot.Policy  `json:"best,omitempty"`
	Highest      float64           `json:"highest"`
	Selected     *snapshot.Policy  `json:"selected,omitempty"`
}

type storedLane struct {
	Episode int64     `json:"episode"`
	Actions []float64 `json:"actions,omitempty"`
}

type storedAdam struct {
	Steps  int       `json:"steps"`
	First  []float32 `json:"first"`
	Second []float32 `json:"second"`
}

type storedCritic struct {
	Parameters []float32      `json:"parameters"`
	Adam       storedAdam     `json:"adam"`
	Centres    [heads]float64 `json:"centres"`
	Spreads    [heads]float64 `json:"spreads"`
}

type storedScales struct {
	Centres []float64 `json:"centres"`
	Spreads []float64 `json:"spreads"`
	Weights []float64 `json:"weights"`
}

type storedObjective struct {
	Recent     [][]float64 `json:"recent"`
	Longest    float64     `json:"longest"`
	Thresholds []float64   `json:"thresholds,omitempty"`
	Scores     []float64   `json:"scores,omitempty"`
	Threshold  float64     `json:"threshold"`
	Alpha      float64     `json:"alpha,omitempty"`
	Origin     float64     `json:"origin"`
}

// storedScoreLearner is the part that still matters of what the score learner stored
// when it trained networks: its policies.
type storedScoreLearner struct {
	Main     *struct{ Policy snapshot.Policy } `json:"main"`
	Cautious *struct{ Policy snapshot.Policy } `json:"timid"`
	Selected *snapshot.Policy                  `json:"winner"`
}

func storeAdam(a nn.Adam) storedAdam { return storedAdam{a.Steps, a.First, a.Second} }

func (a storedAdam) restore() nn.Adam {
	return nn.Adam{Steps: a.Steps, First: a.First, Second: a.Second}
}

func (a storedAdam) fits(parameters int) bool {
	return a.Steps >= 0 && len(a.First) == len(a.Second) && (len(a.First) == parameters || len(a.First) == 0 && a.Steps == 0)
}

func storePolicy(p policy.Trainable) *snapshot.Policy {
	if p == nil {
		return nil
	}
	return new(snapshot.Of(p))
}

// State implements [agents.Resumable].
func (l *Learner) State() ([]byte, error) {
	c, o := l.critic, l.objective
	s := storedLearner{
		Iteration: l.iteration, Steps: l.steps, Lengths: [2]float64{l.lengths.above, l.lengths.below},
		Policy: snapshot.Of(l.policy), Adam: storeAdam(l.adam), Critic: storedCritic{c.parameters, storeAdam(c.adam), c.centres, c.spreads},
		Scales:     storedScales{l.scales.centres, l.scales.spreads, l.scales.weights},
		Objective:  storedObjective{o.recent, o.longest, o.thresholds, o.scores, o.threshold, o.alpha, o.origin},
		Advantages: l.advantages, FirstEntropy: l.firstEntropy, Best: storePolicy(l.best), Highest: l.highest, Selected: storePolicy(l.selected),
		Dual: l.dual.Store(),
	}
	for _, lane := range l.lanes {
		s.Lanes = append(s.Lanes, storedLane{lane.Episode, lane.Actions})
	}
	for _, p := range l.earlier {
		s.Earlier = append(s.Earlier, snapshot.Of(p))
	}
	return json.Marshal(s)
}

// Restore implements [agents.Resumable].
func (l *Learner) Restore(data []byte) error {
	s, err := decode(data)
	if err != nil {
		return fmt.Errorf("the learner's state: %w", err)
	}
	restore := func(saved *snapshot.Policy) (p policy.Trainable) {
		if saved != nil && err == nil {
			p, err = saved.Restore(l.policy)
		}
		return p
	}
	c, o := s.Critic, s.Objective
	next := state{
		iteration: s.Iteration, steps: s.Steps, lengths: ratio{s.Lengths[0], s.Lengths[1]},
		policy: restore(&s.Policy), adam: s.Adam.restore(), critic: critic{c.Parameters, c.Adam.restore(), c.Centres, c.Spreads},
		scales:     scales{s.Scales.Centres, s.Scales.Spreads, s.Scales.Weights},
		objective:  objective{o.Recent, o.Longest, o.Thresholds, o.Scores, o.Threshold, o.Alpha, o.Origin},
		advantages: s.Advantages, firstEntropy: s.FirstEntropy, best: restore(s.Best), highest: s.Highest, selected: restore(s.Selected),
	}
	for _, lane := range s.Lanes {
		next.lanes = append(next.lanes, rollout.Lane{Episode: lane.Episode, Actions: lane.Actions})
	}
	for _, saved := range s.Earlier {
		next.earlier = append(next.earlier, restore(&saved))
	}
	if err == nil {
		next.dual, err = l.dual.Restore(s.Dual)
	}
	if err != nil {
		return err
	}
	forEachLane := func(n int) bool { return n == 0 || n == len(s.Lanes) }
	if !s.Adam.fits(len(next.policy.Parameters())) || !c.Adam.fits(len(c.Parameters)) || s.Iteration < 0 || s.Steps < 0 ||
		!forEachLane(len(o.Recent)) || !forEachLane(len(o.Thresholds)) || len(o.Scores) != len(o.Thresholds) ||
		len(s.Scales.Spreads) != len(s.Scales.Centres) || len(s.Scales.Weights) != len(s.Scales.Centres) ||
		slices.Min(slices.Concat(s.Lengths[:], s.Advantages[:], c.Spreads[:], s.Scales.Spreads, s.Scales.Weights)) < 0 {
		return errors.New("the parts of the learner's state contradict each other")
	}
	l.state = next
	return nil
}

// decode reads this learner's state, or makes one that starts from the score learner's policies.
func decode(data []byte) (s storedLearner, err error) {
	var old storedScoreLearner
	if json.Unmarshal(data, &old) != nil || old.Main == nil {
		return s, stored.Decode(data, &s)
	}
	s.Policy, s.Selected, s.Earlier = old.Main.Policy, old.Selected, []snapshot.Policy{old.Main.Policy}
	if old.Cautious != nil {
		s.Earlier = append(s.Earlier, old.Cautious.Policy)
	}
	return s, nil
}

// checkFit returns an error if a restored state is for another problem.
func (s state) checkFit(b *batch) error {
	if cmp.Or(len(s.scales.centres), b.width()) != b.width() || cmp.Or(len(s.critic.parameters), b.shape().Size()) != b.shape().Size() {
		return fmt.Errorf("%w: the saved critic is for other observations", agents.ErrCheckpoint)
	}
	return nil
}
