// Package promised lets a test hold the product to a committed list of what it offers.
package promised

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
)

var promise = flag.Bool("promise", false, "add what is newly offered to the committed lists")

// Check fails the test unless the file's lines are just what is offered. With the
// flag -promise it adds the new ones. Nothing takes a line away.
func Check(t testing.TB, path string, offered []string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	listed := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range listed {
		if !slices.Contains(offered, line) {
			t.Errorf("%s promises %q, which is gone or changed", path, line)
		}
	}
	for _, line := range offered {
		if !slices.Contains(listed, line) && !*promise {
			t.Errorf("%q is new; if it is to stay for good, run api/update", line)
		}
	}
	if *promise && !t.Failed() {
		lines := slices.Compact(slices.Sorted(slices.Values(offered)))
		if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}
