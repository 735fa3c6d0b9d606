package cli_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/riskgym/riskgym/cli"
)

// inspection says what is wrong with the layout of each frame.
const inspection = `<pre id="seen"></pre><script>onload = () => {
	for (const frame of document.querySelectorAll("iframe")) {
		const page = frame.contentDocument, faults = [];
		if (page.documentElement.scrollWidth > frame.clientWidth) faults.push("too wide");
		if (page.scripts.length > 0) faults.push("script");
		if (!page.querySelector("svg text")) faults.push("no chart");
		for (const text of page.querySelectorAll("svg text")) {
			const a = text.getBoundingClientRect(), b = text.closest("svg").getBoundingClientRect();
			if (a.left < b.left - 1 || a.right > b.right + 1 || a.top < b.top - 1 || a.bottom > b.bottom + 1) faults.push("clipped " + text.textContent);
		}
		seen.textContent += frame.name + ": " + (faults.join(", ") || "fine") + "\n";
	}
}</script>`

// faultyPage shows that the test sees each kind of fault.
const faultyPage = `<img src="asked.png"><div style="width:2000px">x</div>
<svg width="20"><text y="20">long text</text></svg><script>console.error("a fault")</script>`

func TestReportsOpenInChromium(t *testing.T) {
	browser, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not on the PATH")
	}
	t.Parallel()
	dir := t.TempDir()
	const name = "<script>alert(1)</script>"
	for file, text := range map[string]string{"odd.csv": name + "\n1\n2\n-3\n", "faulty.html": faultyPage} {
		if err := os.WriteFile(filepath.Join(dir, file), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, line := range []string{
		"train --env gridrisk --measure cvar:0.1 --episodes 2000 --out DIR/grid",
		"train --episodes 2000 --out DIR/house",
		"train --episodes 2000 --seed 2 --out DIR/house2",
		"train --episodes 1000 --out DIR/short",
		"evaluate --env gridrisk --policy DIR/grid --policy uniform --episodes 500 --report DIR/simulator.html",
		"evaluate --data ../examples/data/machine_log.csv --policy ../examples/data/careful.csv --report DIR/log.html",
		"risk DIR/odd.csv --column " + name + " --report DIR/risk.html",
		"report DIR/house DIR/house2 DIR/short --out DIR/runs.html",
	} {
		mustRun(t, cli.DefaultCatalog(), strings.ReplaceAll(line, "DIR", dir))
	}
	pages := []string{"grid/report.html", "house/report.html", "simulator.html", "log.html", "risk.html", "runs.html", "faulty.html"}
	index, want := `<link rel="icon" href="data:,">`, []string{"faulty.html 390: too wide, script, clipped long text"}
	for _, page := range pages {
		for _, width := range []int{390, 1200} {
			index += fmt.Sprintf(`<iframe src="%s" name="%[1]s %d" width="%[2]d"></iframe>`, page, width)
			if page != "faulty.html" {
				want = append(want, fmt.Sprintf("%s %d: fine", page, width))
			}
		}
	}
	if err := os.WriteFile(filepath.Join(dir, "index.html"), []byte(index+inspection), 0o600); err != nil {
		t.Fatal(err)
	}

	var mutex sync.Mutex
	var others []string
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mutex.Lock()
		defer mutex.Unlock()
		if path := r.URL.Path[1:]; path != "" && !slices.Contains(pages, path) {
			others = append(others, path)
		}
		http.FileServer(http.Dir(dir)).ServeHTTP(w, r)
	}))
	defer server.Close()
	dom, log := openInChromium(t, browser, server.URL)
	server.Close()

	for _, line := range want {
		if !strings.Contains(dom, line+"\n") {
			t.Errorf("want %q in %s", line, regexp.MustCompile(`(?s)<pre.*</pre>`).FindString(dom))
		}
	}
	if !slices.Equal(slices.Compact(others), []string{"asked.png"}) {
		t.Errorf("the pages asked for %q; want only the request of the faulty one", others)
	}
	// A request that a report's policy blocks is a console message too.
	messages := regexp.MustCompile(`.*CONSOLE.*`).FindAllString(log, -1)
	ofReports := slices.DeleteFunc(slices.Clone(messages), func(m string) bool { return strings.Contains(m, "faulty.html") })
	if len(ofReports) > 0 || len(messages) == 0 {
		t.Errorf("the console has %q; want only the messages of the faulty page", messages)
	}
}

func openInChromium(t *testing.T, browser, url string) (dom, log string) {
	t.Helper()
	profile, err := os.MkdirTemp("", "chromium") // not t.TempDir, whose removal fails the test if a child still writes
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(profile)
	args := strings.Fields("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking " +
		"--disable-component-update --disable-sync --enable-logging=stderr --dump-dom")
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, browser, append(args, "--user-data-dir="+profile, url)...)
	cmd.Stderr, cmd.WaitDelay = &stderr, 10*time.Second
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("chromium: %v\n%s", err, &stderr)
	}
	return string(out), stderr.String()
}
