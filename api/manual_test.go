package api

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
)

// eachMatch visits what a pattern finds on each page of the manual. The riskgym
// commands there are run by the tests of cli and cluster.
func eachMatch(t *testing.T, pattern string, visit func(page string, match []string)) {
	t.Helper()
	found := 0
	for _, glob := range []string{"../*.md", "../docs/*.md", "../examples/*.md", "../examples/*/*.md"} {
		for _, page := range must.Get(filepath.Glob(glob)) {
			for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(read(page), -1) {
				found++
				visit(page, match)
			}
		}
	}
	if found == 0 {
		t.Errorf("no page has %s", pattern)
	}
}

func read(path string) string { return string(must.Get(os.ReadFile(path))) }

func TestLinksLeadSomewhere(t *testing.T) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	eachMatch(t, `\]\(([\w./-]*)(?:#([\w-]+))?\)`, func(page string, link []string) {
		target := page
		if link[1] != "" {
			target = filepath.Join(filepath.Dir(page), link[1])
		}
		if _, err := os.Stat(target); err != nil {
			t.Errorf("%s: %v", page, err)
		} else if link[2] != "" && !slices.ContainsFunc(strings.Split(read(target), "\n"), func(line string) bool {
			heading := strings.TrimSpace(punctuation.ReplaceAllString(strings.ToLower(line), ""))
			return strings.HasPrefix(line, "#") && strings.ReplaceAll(heading, " ", "-") == link[2]
		}) {
			t.Errorf("%s: %s has no heading %s", page, target, link[2])
		}
	})
}

func TestExampleCommandsRun(t *testing.T) {
	bin, done := t.TempDir(), map[string]bool{}
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-ldflags=-s -w", "-buildvcs=false", "-o", bin, "../examples/...").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	eachMatch(t, "go run \\./examples/([^`\n]+)", func(page string, match []string) {
		if words := strings.Fields(match[1]); !done[match[1]] {
			done[match[1]] = true
			if output, err := exec.CommandContext(t.Context(), filepath.Join(bin, words[0]), words[1:]...).CombinedOutput(); err != nil {
				t.Errorf("%s: %s: %v\n%s", page, match[0], err, output)
			}
		}
	})
}

// The benchmarks take too long to run here, but each that a page names must be there.
func TestShownBenchmarksExist(t *testing.T) {
	eachMatch(t, `go test \./([\w/]+?)(/\.\.\.)? (?:-run \S+\s+-bench|-run) '?([\w|]+)`, func(page string, match []string) {
		var source strings.Builder
		for _, depth := range []string{"", "*/", "*/*/"} {
			for _, file := range must.Get(filepath.Glob("../" + match[1] + "/" + depth + "*_test.go")) {
				if depth == "" || match[2] != "" {
					source.WriteString(read(file))
				}
			}
		}
		for name := range strings.SplitSeq(match[3], "|") {
			if !regexp.MustCompile(`func (Test|Benchmark)\w*` + name).MatchString(source.String()) {
				t.Errorf("%s: %s has nothing named %s", page, match[1], name)
			}
		}
	})
}
