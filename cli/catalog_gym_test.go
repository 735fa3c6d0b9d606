package cli_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// TestGymPage runs the commands of the page, and so the example, with a Python
// that has Gymnasium.
func TestGymPage(t *testing.T) {
	python := refdata.Python(t, "gymnasium")
	page, err := os.ReadFile("../docs/gymnasium.md")
	if err != nil {
		t.Fatal(err)
	}
	text := strings.NewReplacer("bin/riskgym ", "riskgym ", "gym:id=", "gym:python="+python+",id=").Replace(string(page))
	if runShown(t, text) == 0 {
		t.Error("found no command")
	}
}

func TestGymOptionsAreJSONOrText(t *testing.T) {
	python, dir := refdata.Python(t, "gymnasium"), t.TempDir()
	const module = `
import gymnasium
def make(**options):
    assert repr(sorted(options.items())) == "[('a', 2), ('b', 2.0), ('c', False), ('d', '8x8'), ('e', [1, None]), ('f', 'None')]", options
    return gymnasium.make("FrozenLake-v1")
gymnasium.register("Mine-v0", make)
`
	if err := os.WriteFile(filepath.Join(dir, "mine.py"), []byte(module), 0o600); err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), "riskgym", "evaluate", "--policy", "uniform", "--episodes", "10", "--workers", "1",
		"--env", `gym:mine:Mine-v0,a=2,b=2.0,c=false,d=8x8,e="[1,null]",f="""None""",python=`+python)
	command.Dir = dir
	if output, err := command.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestGymRefusesBadOptions(t *testing.T) {
	for options, want := range map[string]string{
		"is_slippery=False":     "write is_slippery=false",
		"bridge-slots=0":        "from 1 to 256",
		"bridge-timeout=0":      "from 0.001",
		"python=/absent/python": "install Python",
	} {
		status, _, log := run(t.Context(), cli.DefaultCatalog(), "train --env gym:"+options)
		if status != 2 || !regexp.MustCompile(want).MatchString(log) {
			t.Errorf("%s: status %d, %s; want 2 and %q", options, status, log, want)
		}
	}
}
