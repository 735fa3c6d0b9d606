package atomicfile_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/riskgym/riskgym/internal/atomicfile"
)

func TestAnUnfinishedWriterChangesNothing(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "result.json")
	if err := atomicfile.Write(path, []byte("old")); err != nil {
		t.Fatal(err)
	}
	f, err := atomicfile.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Abort()
	if _, err := f.Write([]byte("new")); err != nil {
		t.Fatal(err)
	}
	atomicfile.RemoveLeftovers(path)
	entries, _ := os.ReadDir(dir)
	if data, _ := os.ReadFile(path); string(data) != "old" || len(entries) != 1 {
		t.Errorf("the file holds %q, beside %d others", data, len(entries)-1)
	}
	if err := atomicfile.Write(dir, nil); err == nil {
		t.Error("a folder was replaced")
	}
}
