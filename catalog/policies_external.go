package catalog

import (
	"cmp"
	"context"

	"github.com/riskgym/riskgym/policy"
	"github.com/riskgym/riskgym/policy/external"
)

// onnxOutputs are the options that name an output of an ONNX model.
var onnxOutputs = []Option{
	{Key: "action", Kind: Text, Help: "output that holds the action, if its name does not say"},
	{Key: "probabilities", Kind: Text, Help: "output that holds each action's probability"},
	{Key: "logits", Kind: Text, Help: "output whose softmax is each action's probability"},
	{Key: "values", Kind: Text, Help: "output that holds each action's value; the best is taken"},
	{Key: "mean", Kind: Text, Help: "output that holds the mean of a Gaussian"},
	{Key: "deviation", Kind: Text, Help: "output that holds its standard deviation"},
}

// externalPolicies are the fixed policies that run in another program.
func externalPolicies() []PolicyEntry {
	program := programEntry("your own program in any language, which speaks lines of JSON")
	python := func(name, summary, needs string, options ...Option) Entry {
		return Entry{Name: name, Summary: summary, StartsProgram: true, Options: append(options,
			Option{Key: "python", Kind: Text, Default: "python3", Help: "an interpreter that has " + needs}, program.Options[1])}
	}
	model := Option{Key: "model", Kind: Text, File: true, Required: true, Bare: true, Help: "the model's file"}
	return []PolicyEntry{
		{
			Entry: python("py", "a Python function of an observation, as in py:my_module:act", "NumPy",
				Option{Key: "function", Kind: Text, Required: true, Bare: true, Help: "module:function, or FILE.py:function"},
				BoolOption("batch", false, "pass many observations at once"),
				Option{Key: "observation", Kind: Text, Choices: []string{"vector", "index", "label"}, Help: "what to pass, in place of the observation's own form"}),
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				return openExternal(v, in, external.Function{
					Name: v.Text("function"), Batch: v.Bool("batch"), Observation: v.Text("observation"), Python: v.Text("python"),
				})
			},
		},
		{
			Entry: python("sb3", "a Stable-Baselines3 model, as in sb3:model.zip", "Stable-Baselines3", model,
				BoolOption("deterministic", true, "take the likeliest action; false draws as in training"),
				Option{Key: "normalize", Kind: Text, File: true, Help: "the file of its VecNormalize"}),
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				return openExternal(v, in, external.SB3{
					File: v.Text("model"), Normalize: v.Text("normalize"), Stochastic: !v.Bool("deterministic"), Python: v.Text("python"),
				})
			},
		},
		{
			Entry: python("onnx", "an ONNX model, as in onnx:model.onnx", "onnxruntime",
				append([]Option{model, BoolOption("deterministic", false, "take the likeliest action of a distribution")}, onnxOutputs...)...),
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				outputs := map[string]string{}
				for _, o := range onnxOutputs {
					if v.Has(o.Key) {
						outputs[o.Key] = v.Text(o.Key)
					}
				}
				return openExternal(v, in, external.ONNX{
					File: v.Text("model"), Deterministic: v.Bool("deterministic"), Outputs: outputs, Python: v.Text("python"),
				})
			},
		},
		{
			Entry: program,
			New: func(v Values, in PolicyInput) (policy.Policy, error) {
				config, err := programConfig(v)
				if err != nil {
					return nil, err
				}
				return openExternal(v, in, external.Command(config.Command))
			},
		},
	}
}

func openExternal(v Values, in PolicyInput, source external.Source) (policy.Policy, error) {
	timeout, err := timeoutOption(v, "timeout")
	if err != nil {
		return nil, err
	}
	p, err := external.Open(cmp.Or(in.Context, context.Background()), source, in.Env,
		external.Config{Timeout: timeout, Processes: in.Workers, Logged: in.Logged})
	if err != nil {
		return nil, err
	}
	return p, nil
}
