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
		Entry: Entry{Name: "exec", Summary: "your own program in any language, which speaks lines of JSON", Options: []Option{
			{Key: "cmd", Kind: Text, Required: true, Help: "the program and its arguments; no shell runs them"},
			FloatOption("timeout", external.DefaultConfig().Timeout.Seconds(), "seconds to wait for one answer"),
		}},
		New: func(v Values) (env.Factory, error) {
			command, err := child.Split(v.Text("cmd"))
			if err != nil {
				return nil, err
			}
			seconds := v.Float("timeout")
			if seconds < 0.001 || seconds > 1e9 {
				return nil, fmt.Errorf("timeout is %v; it must be from 0.001 to 1e9 seconds", seconds)
			}
			return external.New(external.Config{Command: command, Timeout: time.Duration(seconds * float64(time.Second))})
		},
	}
}
