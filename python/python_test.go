// Package python runs the tests of the Python package, which are in testdata.
package python

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// TestMain is the command when this program has the command's name.
func TestMain(m *testing.M) {
	if strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe") == "riskgym" {
		cli.Main(cli.DefaultCatalog())
	}
	os.Exit(m.Run())
}

func TestPackage(t *testing.T)  { unittest(t, "test_package", "pyarrow", "onnxruntime") }
func TestManual(t *testing.T)   { unittest(t, "test_manual") }
func TestStopping(t *testing.T) { unittest(t, "test_stopping", "nbclient", "ipykernel", "psutil") }

func TestStableBaselines(t *testing.T) {
	t.Setenv("RISKGYM_TEST_PYTHON", cmp.Or(os.Getenv("RISKGYM_TEST_SB3_PYTHON"), os.Getenv("RISKGYM_TEST_PYTHON")))
	run(t, findPython(t, "stable_baselines3"), "test_sb3")
}

func unittest(t *testing.T, module string, needs ...string) {
	t.Parallel()
	run(t, findPython(t, needs...), module)
}

// findPython looks for the packages without importing them, which takes seconds.
func findPython(t *testing.T, needs ...string) string {
	python := refdata.Python(t)
	needs = append(needs, "cloudpickle", "gymnasium", "pandas")
	const find = "import importlib.util, sys; sys.exit(not all(map(importlib.util.find_spec, sys.argv[1:])))"
	if exec.CommandContext(t.Context(), python, append([]string{"-c", find}, needs...)...).Run() != nil {
		t.Skipf("%s lacks one of %v", python, needs)
	}
	return must.Get(filepath.Abs(python))
}

// run lays the package out as its wheel does, and runs a module of tests in an empty folder.
func run(t *testing.T, python, module string) {
	site, program := t.TempDir(), "riskgym/bin/riskgym"
	if runtime.GOOS == "windows" {
		program += ".exe"
	}
	files := map[string]string{
		program:                  must.Get(os.Executable()),
		"riskgym/_gym_spaces.py": "../envs/external/gym_spaces.py",
		"python.md":              "../docs/python.md",
		"safer.py":               "../examples/stable_baselines/safer.py",
		"policy.json":            "testdata/v1/policy.json",
		"policy.spaces.json":     "testdata/v1/policy.spaces.json",
	}
	for _, source := range must.Get(filepath.Glob("testdata/*.py")) {
		files[filepath.Base(source)] = source
	}
	for _, source := range must.Get(filepath.Glob("riskgym/_*.py")) {
		if name := filepath.ToSlash(source); files[name] == "" {
			files[name] = source
		}
	}
	for name, source := range files {
		path := filepath.Join(site, name)
		if err := cmp.Or(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, must.Get(os.ReadFile(source)), 0o777)); err != nil {
			t.Fatal(err)
		}
	}
	temporary := filepath.Join(t.TempDir(), "a b,c")
	if err := os.Mkdir(temporary, 0o777); err != nil {
		t.Fatal(err)
	}
	tests := exec.CommandContext(t.Context(), python, "-m", "unittest", module)
	tests.Dir, tests.Env = t.TempDir(), append(os.Environ(), "PYTHONPATH="+site, "TMPDIR="+temporary)
	if output, err := tests.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
	if left := must.Get(filepath.Glob(filepath.Join(temporary, "riskgym-*"))); len(left) > 0 {
		t.Errorf("temporary files are left: %q", left)
	}
}
