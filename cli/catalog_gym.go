package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/external"
)

// gymEntry's own keys beyond id and python have a hyphen, so that they cannot
// hide a Python parameter.
func gymEntry() EnvEntry {
	d, program := external.DefaultGymConfig(), external.DefaultConfig()
	return EnvEntry{
		Entry: Entry{
			Name: "gym", Summary: "a Gymnasium environment; other keys go to gymnasium.make",
			StartsProgram: true, ExtraKeys: true,
			Options: []Option{
				{Key: "id", Kind: Text, Default: d.ID, Help: "a registered id, or module:Id for your own"},
				{Key: "python", Kind: Text, Default: d.Python, Help: "an interpreter that has Gymnasium 1.x"},
				IntOption("bridge-slots", d.Slots, "most copies of the environment in each worker"),
				FloatOption("bridge-timeout", program.Timeout.Seconds(), "seconds to wait for the start, or for a step of all copies"),
			},
		},
		New: newGymEnv,
	}
}

func newGymEnv(v Values) (env.Factory, error) {
	slots, seconds := v.Int("bridge-slots"), v.Float("bridge-timeout")
	switch {
	case slots < 1:
		return nil, errors.New("bridge-slots must be at least 1")
	case seconds < 0.001 || seconds > 1e9:
		return nil, errors.New("bridge-timeout must be from 0.001 to 1e9 seconds")
	}
	options, extra := map[string]any{}, v.Extra()
	for _, key := range slices.Sorted(maps.Keys(extra)) {
		text := extra[key]
		// As text, False would count as true.
		if word, ok := map[string]string{"True": "true", "False": "false", "None": "null"}[text]; ok {
			return nil, fmt.Errorf(`values are read as JSON: write %s=%s, or %[1]s="""%[3]s""" for the text`, key, word, text)
		}
		options[key] = text
		if json.Valid([]byte(text)) {
			options[key] = json.RawMessage(text) // keeps 2.0 apart from 2
		}
	}
	return external.NewGym(external.GymConfig{
		ID: v.Text("id"), Python: v.Text("python"), Options: options,
		Slots: slots, Timeout: time.Duration(seconds * float64(time.Second)),
	})
}
