package refdata

import (
	"cmp"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// Python returns the interpreter that RISKGYM_TEST_PYTHON names, or else python3.
// It skips the test unless that runs and can import the modules.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	python := cmp.Or(os.Getenv("RISKGYM_TEST_PYTHON"), "python3")
	imports := "import " + strings.Join(append([]string{"sys"}, modules...), ", ")
	path, err := exec.LookPath(python)
	if err == nil {
		err = exec.Command(path, "-c", imports).Run()
	}
	if err != nil {
		t.Skipf("%s cannot %s; set RISKGYM_TEST_PYTHON", python, imports)
	}
	return path
}
