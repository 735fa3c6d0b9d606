package catalog

import (
	"context"
	"fmt"
	"time"

	"github.com/riskgym/riskgym/catalog/internal/program"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/external"
	"github.com/riskgym/riskgym/internal/child"
)

const replayHelp = "replay a few episodes first, to find shared state and randomness that ignores the seed"

func execEntry() EnvEntry {
	entry := programEntry("your own program in any language, which speaks lines of JSON")
	entry.Options = append(entry.Options, BoolOption("check", true, replayHelp))
	return EnvEntry{
		Entry: entry,
		New: func(v Values) (env.Factory, error) {
			config, err := programConfig(v)
			if err != nil {
				return nil, err
			}
			return external.New(external.Config{Command: config.Command, Timeout: config.Timeout, Unchecked: !v.Bool("check")})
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
func programConfig(v Values) (config child.Config, err error) {
	if config.Command, err = child.Split(v.Text("cmd")); err != nil {
		return config, err
	}
	if config.Timeout, err = timeoutOption(v, "timeout"); err != nil {
		return config, err
	}
	return config, config.Validate()
}

func timeoutOption(v Values, key string) (time.Duration, error) {
	seconds := v.Float(key)
	if seconds < 0.001 || seconds > 1e9 {
		return 0, fmt.Errorf("%s is %v; it must be from 0.001 to 1e9 seconds", key, seconds)
	}
	return time.Duration(seconds * float64(time.Second)), nil
}

// problemProgram is a running problem of optimize, select or decide.
type problemProgram struct{ *program.Program }

// startProgram starts what a [programEntry] names, and reads its hello.
func startProgram(ctx context.Context, v Values, kind string, hello any) (problemProgram, error) {
	config, err := programConfig(v)
	if err != nil {
		return problemProgram{}, err
	}
	p, err := program.Start(ctx, config, kind, hello)
	return problemProgram{p}, err
}

// draws returns the numbers that answer a request.
func (p problemProgram) draws(request any) ([]float64, error) {
	var reply struct {
		Draws []float64 `json:"draws"`
	}
	err := p.Call(request, &reply)
	return reply.Draws, err
}
