package logfile

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/policy"
)

// Writer writes the episodes of one policy, a row for each step. The file appears only on Commit.
type Writer struct {
	*table.Writer
	problem  env.Spec
	behavior policy.Policy
	actor    policy.Actor

	episodes      int64
	row           []any
	probabilities []float64
}

// Create starts a log of the behavior policy, in the format that the path names.
func Create(path string, problem env.Spec, behavior policy.Policy) (*Writer, error) {
	if err := table.CheckExtension(path); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, err)
	}
	if err := policy.Check(behavior, problem); err != nil {
		return nil, err
	}
	t, err := table.Create(path, writtenColumns(problem)...)
	if err != nil {
		return nil, err
	}
	return &Writer{Writer: t, problem: problem, behavior: behavior, actor: behavior.Actor(), probabilities: make([]float64, problem.Action.Count)}, nil
}

func writtenColumns(problem env.Spec) []string {
	columns := []string{"episode", "step"}
	add := func(name string, space env.Space) {
		if space.Count > 0 {
			columns = append(columns, name)
		}
		for i := range space.Dim() {
			columns = append(columns, name+"_"+strconv.Itoa(i))
		}
	}
	add("state", problem.Observation)
	add("action", problem.Action)
	if problem.Action.Count > 0 {
		columns = append(columns, "reward", "propensity", "allowed")
	} else {
		columns = append(columns, "reward", "log_propensity")
	}
	if problem.Discount != 1 {
		columns = append(columns, "discount")
	}
	return columns
}

// Write adds episodes, numbering on from the last call. An error discards the log.
func (w *Writer) Write(batch *env.Trajectories) error {
	policy.Prefetch(w.behavior, batch)
	var step env.TimeStep
	for _, episode := range batch.Episodes {
		for i := episode.Start; i < episode.End; i++ {
			action := batch.At(i, &step)
			if err := w.fillRow(&step, action, batch.Steps[i].Reward); err != nil {
				w.Abort()
				return fmt.Errorf("logging step %d of episode %d: %w", step.Time, w.episodes, err)
			}
			if err := w.Writer.Write(w.row...); err != nil {
				return err
			}
		}
		w.episodes++
	}
	return nil
}

func (w *Writer) fillRow(step *env.TimeStep, action env.Action, reward float64) error {
	if len(step.Observation.Vector) != w.problem.Observation.Dim() {
		return errors.New("the batch lacks the observation's vector; collect it with CollectAll")
	}
	propensity, err := w.propensity(step, action)
	if err != nil {
		return err
	}
	w.row = append(w.row[:0], w.episodes, step.Time)
	w.addPoint(w.problem.Observation, step.Observation.Index, step.Observation.Vector)
	w.addPoint(w.problem.Action, action.Index, action.Vector)
	w.row = append(w.row, reward, propensity)
	if w.problem.Action.Count > 0 {
		allowed, err := w.joinAllowed(step.Allowed)
		if err != nil {
			return err
		}
		w.row = append(w.row, allowed)
	}
	if w.problem.Discount != 1 {
		w.row = append(w.row, w.problem.Discount)
	}
	return nil
}

func (w *Writer) addPoint(space env.Space, index int, vector []float64) {
	if space.Labels != nil {
		w.row = append(w.row, space.Labels[index])
	} else if space.Count > 0 {
		w.row = append(w.row, index)
	}
	for _, x := range vector {
		w.row = append(w.row, x)
	}
}

// propensity returns a discrete action's probability, or the log of a density.
func (w *Writer) propensity(step *env.TimeStep, action env.Action) (float64, error) {
	discrete := w.problem.Action.Count > 0
	if chooser, ok := w.actor.(policy.Chooser); ok && discrete {
		err := chooser.Probabilities(step, w.probabilities) // exp(log p) would lose bits
		if err == nil && w.probabilities[action.Index] == 0 {
			err = errors.New("the policy took an action to which it gives no probability, as one with randomness of its own may")
		}
		return w.probabilities[action.Index], err
	}
	logarithm, err := w.actor.LogProbability(step, action)
	if discrete {
		return math.Exp(logarithm), err
	}
	return logarithm, err
}

func (w *Writer) joinAllowed(mask []bool) (string, error) {
	var labels []string
	for action, allowed := range mask {
		if allowed {
			labels = append(labels, w.problem.Action.Label(action))
		}
	}
	if len(labels) == len(mask) {
		return "", nil
	}
	for _, label := range labels {
		if strings.Contains(label, "/") {
			return "", fmt.Errorf(`action %q holds a "/", which separates the allowed actions in a log; rename it`, label)
		}
	}
	return strings.Join(labels, "/"), nil
}
