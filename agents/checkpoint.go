package agents

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"
)

// ErrCheckpoint is in every error that refuses a checkpoint: one that is
// damaged, too new, or of another run. The file is then left as it was.
var ErrCheckpoint = errors.New("cannot resume")

// Setting is something that must not change while a run lasts.
type Setting struct {
	Name  string `json:"name"`
	Value string `json:"value,omitempty"`

	// Source is kept for the caller, and never compared. If Value is the hash
	// of a file, it might be the file's path.
	Source string `json:"source,omitempty"`
}

// Checkpoint is a run as it stood after a whole iteration.
type Checkpoint struct {
	Seed     uint64
	Episodes int // the budgets, as in [Config]
	Steps    int
	Time     time.Duration
	Settings []Setting
	Progress Progress
	Finished bool

	path     string
	position int64 // the runner's
	curve    Curve
	agent    []byte
}

// Setting returns the setting with the name, or the zero value.
func (c *Checkpoint) Setting(name string) Setting { return findSetting(c.Settings, name) }

func findSetting(settings []Setting, name string) Setting {
	if i := slices.IndexFunc(settings, func(s Setting) bool { return s.Name == name }); i >= 0 {
		return settings[i]
	}
	return Setting{}
}

// Check is [Checkpoint.CheckConfig] for a run whose only budget is of episodes.
func (c *Checkpoint) Check(settings []Setting, seed uint64, episodes int) error {
	return c.compare(&Checkpoint{Settings: settings, Seed: seed, Episodes: episodes})
}

// CheckConfig returns an error unless the checkpoint is of a run with the config's settings
// and budgets, and this seed. The error names the first that differs, with both values.
func (c *Checkpoint) CheckConfig(config Config, seed uint64) error {
	return c.compare(&Checkpoint{Settings: config.Checkpoints.Settings, Seed: seed, Episodes: config.Episodes, Steps: config.Steps, Time: config.Time})
}

func (c *Checkpoint) compare(run *Checkpoint) error {
	all := func(c *Checkpoint) []Setting {
		list := append(slices.Clip(c.Settings), Setting{Name: "seed", Value: strconv.FormatUint(c.Seed, 10)})
		if c.Steps > 0 {
			list = append(list, Setting{Name: "steps", Value: strconv.Itoa(c.Steps)})
		}
		if c.Time > 0 {
			list = append(list, Setting{Name: "time", Value: c.Time.String()})
		}
		if c.Episodes > 0 {
			list = append(list, Setting{Name: "episodes", Value: strconv.Itoa(c.Episodes)})
		}
		return list
	}
	saved, given := all(c), all(run)
	for _, s := range slices.Concat(given, saved) {
		was, now := findSetting(saved, s.Name), findSetting(given, s.Name)
		if was.Value == now.Value {
			continue
		}
		cause := ""
		if now.Source != "" && now.Source == was.Source {
			cause = fmt.Sprintf(", as the contents of a file in %q have changed", now.Source)
		}
		return refuse(c.path, fmt.Errorf("%s was %q and is now %q%s", s.Name, was.Value, now.Value, cause))
	}
	return nil
}

func refuse(path string, reason error) error {
	return fmt.Errorf("%w from %s: %w", ErrCheckpoint, path, reason)
}
