package catalog

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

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
				{Key: "id", Kind: Text, Default: d.ID, Help: "a registered id, or module:Id or module:Class for your own"},
				{Key: "python", Kind: Text, Default: d.Python, Help: "an interpreter that has Gymnasium 1.x"},
				IntOption("bridge-slots", d.Slots, "most copies of the environment in each process"),
				FloatOption("bridge-timeout", program.Timeout.Seconds(), "seconds to wait for the start, or for one reset or step"),
				BoolOption("bridge-check", true, replayHelp),
			},
		},
		New: newGymEnv,
	}
}

func newGymEnv(v Values) (env.Factory, error) {
	slots := v.Int("bridge-slots")
	if slots < 1 || slots > external.DefaultGymConfig().Slots {
		return nil, fmt.Errorf("bridge-slots is %d; it must be from 1 to %d", slots, external.DefaultGymConfig().Slots)
	}
	timeout, err := timeoutOption(v, "bridge-timeout")
	if err != nil {
		return nil, err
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
		ID: v.Text("id"), Python: v.Text("python"), Options: options, Slots: slots, Timeout: timeout, Unchecked: !v.Bool("bridge-check"),
	})
}
