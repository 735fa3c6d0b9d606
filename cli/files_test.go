package cli_test

import (
	"os/exec"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

// TestFilesFromPandas runs the scripts that find in $DATA what pandas, pyarrow and openpyxl write.
func TestFilesFromPandas(t *testing.T) {
	dir := t.TempDir()
	if out, err := exec.Command(refdata.Python(t, "pandas", "pyarrow", "openpyxl"), "testdata/files/make.py", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	runScripts(t, "testdata/files", "DATA", dir)
}
