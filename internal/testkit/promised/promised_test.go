package promised

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
)

type verdict struct {
	testing.TB
	failed bool
}

func (v *verdict) Errorf(string, ...any) { v.failed = true }
func (v *verdict) Failed() bool          { return v.failed }

func TestListsOnlyGrow(t *testing.T) {
	defer func(before bool) { *promise = before }(*promise)
	for _, c := range []struct {
		offered        []string
		promise, fails bool
		after          string
	}{
		{[]string{"c", "a"}, false, false, "a\nc\n"},
		{[]string{"a"}, false, true, "a\nc\n"},
		{[]string{"a", "b"}, true, true, "a\nc\n"},
		{[]string{"a", "c", "b"}, false, true, "a\nc\n"},
		{[]string{"a", "c", "b"}, true, false, "a\nb\nc\n"},
	} {
		path := filepath.Join(t.TempDir(), "list")
		if err := os.WriteFile(path, []byte("a\nc\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		v := &verdict{TB: t}
		*promise = c.promise
		Check(v, path, c.offered)
		if after := string(must.Get(os.ReadFile(path))); v.failed != c.fails || after != c.after {
			t.Errorf("%+v: failed is %v, and the list %q", c, v.failed, after)
		}
	}
}
