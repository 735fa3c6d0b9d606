// Package copies makes an [env.Vector] of a plain environment whose copies are cheap
// and share no state. A network then acts in many episodes in one pass, even on one worker.
package copies

import "github.com/riskgym/riskgym/env"

// Lanes is embedded in an environment, and runs a copy of it in each lane.
type Lanes struct {
	newEnv func() env.Env
	envs   []env.Env
}

// Of returns lanes that newEnv fills when they are first used.
func Of(newEnv func() env.Env) Lanes { return Lanes{newEnv: newEnv} }

// ResetAll implements [env.Vector].
func (l *Lanes) ResetAll(lanes []int, c *env.Columns) error {
	for len(l.envs) < len(c.Steps) {
		l.envs = append(l.envs, l.newEnv())
	}
	for _, i := range lanes {
		if err := l.envs[i].Reset(&c.EnvStreams[i], &c.Steps[i]); err != nil {
			return err
		}
	}
	return nil
}

// StepAll implements [env.Vector].
func (l *Lanes) StepAll(lanes []int, c *env.Columns) error {
	if len(l.envs) < len(c.Steps) {
		return env.ErrEpisodeOver
	}
	for _, i := range lanes {
		if err := l.envs[i].Step(c.Actions[i], &c.Steps[i]); err != nil {
			return err
		}
	}
	return nil
}
