package cli_test

import (
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/riskgym/riskgym/cli"
)

func TestTheCommandOfAReportRepeatsIt(t *testing.T) {
	dir := t.TempDir()
	const file, column = `it's $HOME; *.csv`, "<b>`x`&"
	if err := os.WriteFile(filepath.Join(dir, file), []byte(column+"\n1\n2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	pageOf := func(cmd *exec.Cmd) string {
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v: %s", cmd.Args, err, out)
		}
		defer os.Remove(filepath.Join(dir, "r.html"))
		return filesIn(t, dir)["r.html"]
	}
	page := pageOf(exec.CommandContext(t.Context(), "riskgym", "risk", file, "--column", column, "--report", "r.html"))
	line := html.UnescapeString(regexp.MustCompile(`<pre>(.*)</pre>`).FindStringSubmatch(page)[1])
	if pageOf(exec.CommandContext(t.Context(), "sh", "-c", line)) != page {
		t.Errorf("%s gives another page", line)
	}
}

func TestAReportDoesNotGrowWithTheEpisodes(t *testing.T) {
	dir := t.TempDir()
	mustRun(t, cli.DefaultCatalog(), "evaluate --env singlestate --policy uniform --measure mean --episodes 300000 --report "+filepath.Join(dir, "r.html"))
	if size := len(filesIn(t, dir)["r.html"]); size == 0 || size > 30_000 {
		t.Errorf("the page has %d bytes; want under a tenth of a byte for each episode", size)
	}
}
