package external

import (
	"cmp"
	"context"
	_ "embed" // the bridge's source
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strings"
	"time"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/internal/limit"
)

var (
	//go:embed gym_main.py
	gymMain string
	//go:embed gym_bridge.py
	gymBridge string
	//go:embed gym_spaces.py
	gymSpaces string
	//go:embed gym_audit.py
	gymAudit string
	//go:embed gym_cost.py
	gymCost string
	//go:embed gym_packed.py
	gymPacked string
)

// gymLoader runs gym_main.py from the environment. It first takes the current
// folder off the path, so that no file there stands in for a module that the
// bridge imports.
const gymLoader = `import os,sys;sys.path[:]=filter(None,sys.path);` +
	`exec(compile(os.environ.pop("RISKGYM_GYM_MAIN"),"<gym_main>","exec"))`

// GymConfig names a Gymnasium environment.
type GymConfig struct {
	// ID is what gymnasium.make takes: "CartPole-v1", or "module:Id" for an
	// environment that a module registers. The current folder is searched first.
	ID string

	// Python is an interpreter that has Gymnasium 1.x. Empty means python3.
	Python string

	// Options are the keyword arguments of gymnasium.make. They travel as JSON.
	Options map[string]any

	// These are as in [Config], but Slots defaults to its most, 256. Each slot is a copy
	// of the environment, and there are fewer if a copy takes long or much memory to make.
	Timeout   time.Duration
	Slots     int
	Unchecked bool
}

// DefaultGymConfig returns the config of FrozenLake-v1 under python3, with the
// many slots that a cheap step needs to pay for its round trip.
func DefaultGymConfig() GymConfig {
	return GymConfig{ID: "FrozenLake-v1", Python: "python3", Slots: 256}
}

// NewGym returns a factory that runs a Gymnasium environment in a Python
// process. It starts nothing itself, and the bridge needs no file. The
// environment is checked as in [New], and its seeds fit 32 bits.
func NewGym(config GymConfig) (env.Factory, error) {
	module, name, own := strings.Cut(config.ID, ":")
	if module == "" || own && (name == "" || strings.Contains(name, ":") || strings.ContainsAny(module, `/\`) || module[0] == '.') {
		return nil, fmt.Errorf("the id is %q; write one such as CartPole-v1, or sub.my_env:MyEnv-v0 for the file sub/my_env.py", config.ID)
	}
	request, err := json.Marshal(map[string]any{"id": config.ID, "options": config.Options})
	if err != nil {
		return nil, fmt.Errorf("the options of %s must be JSON values: %w", config.ID, err)
	}
	python := cmp.Or(config.Python, DefaultGymConfig().Python)
	l, err := newLauncher(Config{
		Command: []string{python, "-c", gymLoader},
		Env: append(child.ThreadLimits(), "RISKGYM_GYM="+string(request),
			"RISKGYM_GYM_MAIN="+gymMain, "RISKGYM_GYM_BRIDGE="+gymBridge, "RISKGYM_GYM_SPACES="+gymSpaces,
			"RISKGYM_GYM_AUDIT="+gymAudit, "RISKGYM_GYM_COST="+gymCost, "RISKGYM_GYM_PACKED="+gymPacked),
		Unchecked: config.Unchecked,
		Timeout:   config.Timeout,
		Slots:     cmp.Or(config.Slots, DefaultGymConfig().Slots),
	})
	if err != nil {
		return nil, err
	}
	l.gym = true
	return func(ctx context.Context) (env.Env, error) {
		if _, err := exec.LookPath(python); err != nil {
			return nil, fmt.Errorf("cannot run %q: %w; install Python and `pip install gymnasium`, "+
				"or name an interpreter with python=PATH", python, errors.Unwrap(err))
		}
		return l.open(ctx)
	}, nil
}

// memoryForCopies is the bytes that the copies in one process may take: a share of a
// quarter of the budget, and no more than fewer round trips are worth.
func memoryForCopies(ctx context.Context) int64 {
	return min(limit.Memory(ctx).Bytes/4/int64(runtime.GOMAXPROCS(0)), 256<<20)
}
