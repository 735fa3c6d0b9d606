package cli

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
	"github.com/riskgym/riskgym/selection"
)

// pretendProgram returns a catalog whose exec problem calls started in place of a program.
func pretendProgram(started func()) Catalog {
	catalog := DefaultCatalog()
	exec := slices.IndexFunc(catalog.SelectProblems, func(e SelectEntry) bool { return e.Name == "exec" })
	catalog.SelectProblems[exec].New = func(context.Context, Values) (selection.Problem, error) {
		started()
		return selection.Lotteries(), nil
	}
	return catalog
}

// enterFiles makes a new current folder, with the files.
func enterFiles(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, text := range files {
		must.Get(0, os.MkdirAll(filepath.Dir(name), 0o700))
		must.Get(0, os.WriteFile(name, []byte(text), 0o700))
	}
}

func appendSwept(t *testing.T, path string) {
	writeSwept(t, path, string(must.Get(os.ReadFile(path)))+"\n")
}

func TestSweepKeyCoversProgram(t *testing.T) {
	for _, test := range []struct{ command, covered, others string }{
		{"python3 src/sim.py", "src/sim.py src/a.py src/lazy.py src/pkg/__init__.py src/pkg/b.py src/pkg/c.py lib/far.py prices.csv", "src/unused.py trace.csv cache.npy"},
		{"python3 -m src.pkg", "src/pkg/__main__.py src/pkg/b.py src/pkg/c.py", "src/sim.py"},
		{"simulate --config=prices.csv --log run.log --out written.csv", "bin/simulate prices.csv", "run.log written.csv"},
		{"node bin/simulate", "bin/simulate", "bin/node"},
	} {
		t.Run(test.command, func(t *testing.T) {
			enterFiles(t, map[string]string{
				"s.yaml": "command: select\nproblem: exec:cmd=" + test.command + "\nbudget: 500",
				"src/sim.py": "import os, a as x\nfrom pkg import (  # parts\n  b,\n)\nimport far\ndef f():\n    import lazy\n" +
					"p = open('prices.csv')\nopen('trace.csv', 'a')\nnp.load('cache.npy')\nnp.save('cache.npy', p)\n",
				"src/pkg/b.py": "from .c import d", "src/pkg/c.py": "from . import b", "src/pkg/__main__.py": "from . import b",
				"src/pkg/__init__.py": "", "src/a.py": "", "src/lazy.py": "", "src/unused.py": "", "lib/far.py": "",
				"bin/simulate": "", "bin/node": "", "prices.csv": "", "trace.csv": "", "cache.npy": "", "run.log": "", "written.csv": "",
			})
			t.Setenv("PATH", must.Get(filepath.Abs("bin")))
			t.Setenv("PYTHONPATH", "lib")
			catalog := pretendProgram(func() { appendSwept(t, "written.csv") })
			wantSweep(t, catalog, ".", "out", 0, "Ran 1 run")
			for file := range strings.FieldsSeq(test.others) {
				appendSwept(t, file)
			}
			wantSweep(t, catalog, ".", "out", 0, "Ran 0 runs")
			for file := range strings.FieldsSeq(test.covered) {
				appendSwept(t, file)
				t.Log("edited", file)
				wantSweep(t, catalog, ".", "out", 0, "Ran 1 run")
			}
		})
	}
}

func TestSweepKeepsNoResultOfAProgramEditedMeanwhile(t *testing.T) {
	enterFiles(t, map[string]string{"sim.py": "", "s.yaml": "command: select\nproblem: exec:python3 sim.py\nbudget: 500\nseeds: 1..3"})
	edited := false
	catalog := pretendProgram(func() {
		if !edited && len(must.Get(filepath.Glob("out/runs/*"))) == 1 { // in the second run
			edited = true
			appendSwept(t, "sim.py")
		}
	})
	wantSweep(t, catalog, ".", "out", 1, "(?s)1 done, 2 failed.*sim.py changed during the run.*sim.py differs", "--workers", "1")
	wantSweep(t, catalog, ".", "new", 0, "3 done", "--workers", "1")
	wantReport(t, 0, "differ in the contents of sim.py", "out", "new")
}

func TestSweepLetsAProgramWriteItsTrace(t *testing.T) {
	enterFiles(t, map[string]string{"sim.py": "", "trace.csv": "", "s.yaml": "command: select\nproblem: exec:python3 sim.py trace.csv\nbudget: 500\nseeds: 1..3"})
	catalog := pretendProgram(func() {
		if len(must.Get(filepath.Glob("out/runs/*"))) > 0 { // not on starting, but in later runs
			appendSwept(t, "trace.csv")
		}
	})
	wantSweep(t, catalog, ".", "out", 0, "3 done", "--workers", "1")
}

func TestSweepKeyCoversGymSource(t *testing.T) {
	python := refdata.Python(t, "gymnasium")
	const installed = "site-packages/theirs/"
	enterFiles(t, map[string]string{
		"s.yaml":                  "command: evaluate\nenv: gym:id=mine:Pay-v0,bridge-slots=1,python=" + python + "\npolicy: uniform\nmeasure: mean\nepisodes: 4",
		"mine.py":                 "import gymnasium\nprint('hello', end='')\ngymnasium.register('Pay-v0', 'theirs.env:Pay', max_episode_steps=1)\n",
		"pay.py":                  "PAY = 17.5",
		installed + "__init__.py": "",
		installed + "env.py": `import gymnasium, pay
class Pay(gymnasium.Env):
    observation_space = action_space = gymnasium.spaces.Discrete(2)
    def reset(self, seed=None, options=None):
        super().reset(seed=seed)
        return 0, {}
    def step(self, action):
        return 1, 1 * pay.PAY, True, False, {}
`,
	})
	t.Setenv("PYTHONPATH", must.Get(filepath.Abs("site-packages")))
	wantMean := func(mean string) {
		t.Helper()
		wantSweep(t, DefaultCatalog(), ".", "out", 0, "Ran 1 run")
		if table := string(must.Get(os.ReadFile("out/results.csv"))); !strings.Contains(table, ",mean,"+mean+",") {
			t.Errorf("want a mean of %s in\n%s", mean, table)
		}
	}
	wantMean("17.5")
	wantSweep(t, DefaultCatalog(), ".", "out", 0, "Ran 0 runs")
	writeSwept(t, "pay.py", "PAY = 3")
	wantMean("3")
	editStored(t, installed+"env.py", "1 *", "10 *")
	wantMean("30")
}
