package cli

import (
	"fmt"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/internal/child"
)

func execEntry() EnvEntry {
	return EnvEntry{
		Entry: programEntry("your own program in any language, which speaks lines of JSON"),
		New: func(v Values) (env.Factory, error) {
			config, err := programConfig(v)
			if err != nil {
				return nil, err
			}
			return external.New(external.Config{Command: config.Command, Timeout: config.Timeout})
		},
	}
}

// programEntry returns the entry named exec of any section. [programConfig] reads
// its options.
func programEntry(summary string) Entry {
	return Entry{Name: "exec", Summary: summary, StartsProgram: true, Options: []Option{
		{Key: "cmd", Kind: Text, Required: true, Help: "the program and its arguments; no shell runs them"},
		FloatOption("timeout", external.DefaultConfig().Timeout.Seconds(), "seconds to wait for one answer"),
	}}
}

// programConfig returns what the options of a [programEntry] say to run.
func programConfig(v Values) (child.Config, error) {
	command, err := child.Split(v.Text("cmd"))
	if err != nil {
		return child.Config{}, err
	}
	seconds := v.Float("timeout")
	if seconds < 0.001 || seconds > 1e9 {
		return child.Config{}, fmt.Errorf("timeout is %v; it must be from 0.001 to 1e9 seconds", seconds)
	}
	config := child.Config{Command: command, Timeout: time.Duration(seconds * float64(time.Second))}
	return config, config.Validate()
}
