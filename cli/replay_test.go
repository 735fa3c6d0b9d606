package cli_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// carelessProgram has one generator for all its slots, which it seeds at each reset or only once.
const carelessProgram = `
import json, random, sys
def send(message): print("@@riskgym", json.dumps(message), flush=True)
random.seed(0)
send({"version": 1, "observation": {"count": 1}, "action": {"count": 2}, "horizon": 3, "slots": 8})
for line in sys.stdin:
    r = json.loads(line)
    for seed in r["seed"]:
        if sys.argv[1] == "each": random.seed(seed)
    send({"index": [0] * len(r["reset"] + r["step"]), "reward": [random.random() for _ in r["step"]]})
`

func TestCommandsReplayAProgramFirst(t *testing.T) {
	t.Parallel()
	python, dir := refdata.Python(t), t.TempDir()
	script := filepath.Join(dir, "careless.py")
	if err := os.WriteFile(script, []byte(carelessProgram), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, command := range []string{
		"evaluate --policy uniform --episodes 50",
		"train --episodes 200 --eval-episodes 50",
		"collect --policy uniform --episodes 50 --force --out " + filepath.Join(dir, "log.csv"),
		"select --policy uniform --policy probs:1/0 --budget 100",
	} {
		for ending, want := range map[string]string{`each"`: "shared_state", `once"`: "carry_over", `once",check=false`: ""} {
			var out, log strings.Builder
			args := append(strings.Fields(command), "--json", "--workers", "1", "--env", `exec:cmd="'`+python+`' '`+script+`' `+ending)
			status := cli.Run(t.Context(), cli.DefaultCatalog(), args, nil, &out, &log)
			var result struct {
				Kinds []string `json:"warning_kinds"`
			}
			if err := json.Unmarshal([]byte(out.String()), &result); err != nil || status != 0 {
				t.Fatalf("%v: status %d, %v: %s", args, status, err, &log)
			}
			for _, kind := range []string{"shared_state", "carry_over", "unseeded"} {
				if slices.Contains(result.Kinds, kind) != (kind == want) {
					t.Errorf("%v: the warnings are %v; of the replay's, want %q", args, result.Kinds, want)
				}
			}
		}
	}
}
