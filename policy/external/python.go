package external

import (
	"cmp"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/riskgym/riskgym/internal/child"
)

//go:embed policy_*.py
var scripts embed.FS

// Function is a Python function of one observation, which returns an action or a
// probability for each. It needs NumPy.
type Function struct {
	Name   string `json:"name"`  // module:function, or FILE.py:function
	Batch  bool   `json:"batch"` // it takes and returns many rows at once
	Python string `json:"-"`     // the interpreter; empty means python3

	// Observation is "vector", "index" or "label", for a problem without a form of its
	// own. Empty means the vector if there is one, and otherwise the label.
	Observation string `json:"observation"`
}

// SB3 is a model that Stable-Baselines3 saved, of any algorithm that is not recurrent.
type SB3 struct {
	File       string `json:"file"`
	Normalize  string `json:"normalize"`  // the file of its VecNormalize, if it had one
	Stochastic bool   `json:"stochastic"` // draw actions as in training
	Python     string `json:"-"`
}

// ONNX is a model that onnxruntime runs.
type ONNX struct {
	File          string `json:"file"`
	Deterministic bool   `json:"deterministic"` // take the likeliest action of a distribution
	Python        string `json:"-"`

	// Outputs names the output that holds "action", "probabilities", "logits", "values"
	// (of which the largest is taken), or "mean" and "deviation". Without it, their names tell.
	Outputs map[string]string `json:"outputs"`
}

func (f Function) program(timeout time.Duration) (child.Config, error) {
	if i := strings.LastIndex(f.Name, ":"); i < 1 || i == len(f.Name)-1 {
		return child.Config{}, fmt.Errorf("%q names no function; for act in sub/my_policy.py, write sub.my_policy:act", f.Name)
	}
	return pythonProgram(f.Python, "function", f, timeout)
}

func (m SB3) program(timeout time.Duration) (child.Config, error) {
	if err := checkFiles(m.File, cmp.Or(m.Normalize, m.File)); err != nil {
		return child.Config{}, err
	}
	return pythonProgram(m.Python, "sb3", m, timeout)
}

func (m ONNX) program(timeout time.Duration) (child.Config, error) {
	if err := checkFiles(m.File); err != nil {
		return child.Config{}, err
	}
	return pythonProgram(m.Python, "onnx", m, timeout)
}

// checkFiles finds a wrong path before Python takes seconds to.
func checkFiles(paths ...string) error {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil {
			return fmt.Errorf("cannot read %q: %w", path, errors.Unwrap(err))
		} else if info.IsDir() {
			return fmt.Errorf("%q is a folder; name a file", path)
		}
	}
	return nil
}

// loader runs policy_main.py from the environment, so nothing is written to disk. It first takes
// the current folder off the path, so that no file there stands in for a module of Python's.
const loader = `import os,sys;sys.path[:]=filter(None,sys.path);` +
	`exec(compile(os.environ.pop("RISKGYM_POLICY_MAIN"),"<policy_main>","exec"))`

func pythonProgram(python, kind string, options any, timeout time.Duration) (child.Config, error) {
	python = cmp.Or(python, "python3")
	if _, err := exec.LookPath(python); err != nil {
		return child.Config{}, fmt.Errorf("cannot run %q: %w; install Python, or name an interpreter with python=PATH", python, errors.Unwrap(err))
	}
	config, err := json.Marshal(map[string]any{"kind": kind, "options": options, "timeout": timeout.Seconds()})
	// The program keeps the time itself, to say where it hangs. This is for one that cannot.
	run := child.Config{Command: []string{python, "-c", loader}, Timeout: timeout + 2*time.Second, Env: append(child.ThreadLimits(), "RISKGYM_POLICY="+string(config))}
	if os.Getenv("PYTHONHASHSEED") == "" { // or copies would differ in the order of a set
		run.Env = append(run.Env, "PYTHONHASHSEED=0")
	}
	for _, module := range []string{"main", "forms", "actions", "generators", kind} {
		source, _ := scripts.ReadFile("policy_" + module + ".py") // all are embedded
		run.Env = append(run.Env, "RISKGYM_POLICY_"+strings.ToUpper(module)+"="+string(source))
	}
	return run, err
}
