package sweep_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli/internal/store"
	"github.com/riskgym/riskgym/cli/internal/sweep"
)

func ExampleParse() {
	grid, err := sweep.Parse("grid.yaml", `
command: evaluate
policy: [[uniform, {probs: [0.9/0.1, 1/0]}]]
measure:
  - mean
  - cvar: {alpha: 0.10}
episodes: 1e3
seeds: [1..3, 010]`)
	if err != nil {
		fmt.Println(err)
		return
	}
	for i := range grid.Settings() {
		fmt.Println(grid.Args(i))
	}
	fmt.Println(grid.Seeds)
	// Output:
	// [evaluate --policy uniform --policy probs:0.9/0.1 --measure mean --episodes 1e3]
	// [evaluate --policy uniform --policy probs:0.9/0.1 --measure cvar:alpha=0.10 --episodes 1e3]
	// [evaluate --policy uniform --policy probs:1/0 --measure mean --episodes 1e3]
	// [evaluate --policy uniform --policy probs:1/0 --measure cvar:alpha=0.10 --episodes 1e3]
	// [1 2 3 10]
}

// mistakes maps the lines after "command: train" to what the error must match.
var mistakes = map[string]string{
	"env: a\nenv: b":                 `line 3: "env" is already on line 2`,
	"env:":                           "line 2: the value is missing",
	"env: []":                        "line 2: the list is empty",
	"env: [[[a]]]":                   "line 2: a single value",
	"env: &a [*a]":                   "line 2: a single value",
	"env: &a {b: *a}":                "line 2: a single value",
	"\nenv: *b":                      "line 3: .*unknown anchor",
	"\nenv: \x01":                    "line 3: .*control characters",
	"env: a: b":                      "line 2: this is not valid YAML",
	"env:\u00a0a\nb: c":              "line 2: .*no-break space",
	"```":                            "line 2: .*Markdown",
	"env: !x a":                      "line 2: .* tag",
	"<<: {env: a}":                   "line 2: a key must be",
	"env:\n  a: {x: 1}\n  b: {x: 1}": "line 3: write one name",
	"env: {a: {x:1}}":                `line 2: "x:1" is not the name`,
	"---\ncommand: train":            "line 2: a second document",
	"seeds: 5":                       `line 2: .*1\.\.5 .* \[5\]`,
	"seeds: 5..1":                    "line 2: .*rising range",
	"seeds: [-1]":                    "line 2: .*whole number",
	"seeds:\n- 1..3\n- 2":            "line 4: seeds: 2 is given twice",
	"seeds: 0..18446744073709551615": "line 2: .*more than 100000 runs",
	"seeds: 1..60000\nenv: [a, b]":   "line 3: .*more than 100000 runs",
	"env: []\nagent:":                "(?s)line 2.*line 3",
}

func TestMistakesHaveLines(t *testing.T) {
	large := map[string]string{
		"a: &a x\nb: [" + strings.Repeat("*a,", 1001) + "]":                                   "line 3: aliases are used more",
		"a: &a " + strings.Repeat("x", 500_000) + "\nb: [" + strings.Repeat("*a,", 900) + "]": "the lists expand",
		"a: {s: {b: &a [" + strings.Repeat("1,", 1000) + "], c: *a, d: *a}}":                  "line 2: .*more than 100000 runs",
		"a: [[" + strings.Repeat("x,", 101) + "]]":                                            "line 2: a run may repeat a flag 100 times",
		"seeds: 1..62501\na: [[x, y]]\nb: [[x, y]]":                                           "line 4: .*more than 250000",
		"seeds: 1..100000\na: " + strings.Repeat("x", 1400):                                   "line 3: .*over 128 MiB",
		"a: " + strings.Repeat("[", 20_000):                                                   "line [0-9]+: .*max depth",
		"a: " + strings.Repeat("x", 128<<10+1):                                                "line 2: .*over 128 KiB",
		strings.Repeat("#", 1<<20):                                                            "may have 1048576",
	}
	for _, cases := range []map[string]string{mistakes, large} {
		for text, want := range cases {
			_, err := sweep.Parse("f", "command: train\n"+text)
			if err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
				t.Errorf("%.60q: got %v; want %s", text, err, want)
			}
		}
	}
}

func TestAliasAndLastSeed(t *testing.T) {
	g, err := sweep.Parse("f", "command: train\na: &x [p, q]\nb: *x\nseeds: 18446744073709551614..18446744073709551615")
	if err != nil {
		t.Fatal(err)
	}
	if got := g.Args(2); g.Settings() != 4 || len(g.Seeds) != 2 || !slices.Equal(got, []string{"train", "--a", "q", "--b", "p"}) {
		t.Errorf("got %d settings, the seeds %v, and %q", g.Settings(), g.Seeds, got)
	}
}

func TestTheLargestSweepIsRead(t *testing.T) {
	for _, text := range []string{"seeds: 1..100000", "seeds: 1..62500\na: [[x, y]]\nb: [[x, y]]"} {
		if _, err := sweep.Parse("f", "command: train\n"+text); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range mistakes {
		f.Add("command: train\n" + text)
	}
	f.Add("command: a\nb: [[c, {d: {e: &x [1, 2], f: *x}}]]\nseeds: [1..3]")
	f.Fuzz(func(t *testing.T, text string) {
		g, err := sweep.Parse("f", text)
		if err != nil {
			if !regexp.MustCompile(`^f (line [1-9]|has)`).MatchString(err.Error()) {
				t.Fatalf("no line in %q", err)
			}
			return
		}
		if runs := g.Settings() * len(g.Seeds); runs < 1 || runs > store.MaxRuns || slices.Contains(g.Args(g.Settings()-1), "") {
			t.Fatalf("%d runs, the last %q", runs, g.Args(g.Settings()-1))
		}
	})
}
