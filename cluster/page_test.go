package cluster

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
)

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

func shownLines() (lines []string) {
	for _, block := range shellBlock.FindAllSubmatch(must.Get(os.ReadFile("../docs/cluster.md")), -1) {
		lines = slices.AppendSeq(lines, strings.Lines(string(block[1])))
	}
	return lines
}

// shown returns the words of the page's command that has the prefix.
func shown(t testing.TB, prefix string) []string {
	t.Helper()
	lines := shownLines()
	i := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, prefix) })
	if i < 0 {
		t.Fatalf("the page shows no command %s", prefix)
	}
	return strings.Fields(lines[i])
}

// testPage runs the page's worker and sweep, on the port of the test's own server.
func testPage(t *testing.T, s *site) {
	if lines := shownLines(); len(lines) != 3 {
		t.Errorf("the page shows %q; the tests run only a server, a worker and a sweep", lines)
	}
	if err := os.CopyFS(filepath.Join(s.dir, "examples"), os.DirFS("../examples")); err != nil {
		t.Fatal(err)
	}
	run := func(prefix string) *running {
		args := shown(t, prefix)[1:]
		args[slices.Index(args, "--temporal")+1] = s.address
		return start(t, s.dir, nil, must.Get(os.Executable()), args...)
	}
	worker := run("./riskgym worker ")
	run("./riskgym sweep ").expect(t, 0, "9 done, 0 failed")
	worker.interrupt(t)
}
