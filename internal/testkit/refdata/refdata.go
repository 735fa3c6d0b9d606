// Package refdata lets tests find what is not part of the module: the public
// reference data, and Python.
package refdata

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns the path of a file under the folder that RISKGYM_REFERENCE_DATA
// names. It skips the test if the variable is not set.
func Path(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("RISKGYM_REFERENCE_DATA")
	if folder == "" {
		t.Skip("RISKGYM_REFERENCE_DATA is not set")
	}
	return filepath.Join(folder, filepath.FromSlash(name))
}
