package cli_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
)

func TestStreamedEvaluation(t *testing.T) {
	evaluate := func(flags string) (status int, output string) {
		var out bytes.Buffer
		args := strings.Fields("evaluate --env singlestate:noise=1 --policy uniform " + flags)
		return cli.Run(t.Context(), cli.DefaultCatalog(), args, nil, &out, &out), out.String()
	}
	results := func(flags string) string {
		status, output := evaluate(flags)
		results, _, found := strings.Cut(output, `"seconds"`)
		if status != 0 || !found || !strings.Contains(results, `"differences"`) {
			t.Fatalf("%s: status %d: %s", flags, status, output)
		}
		return results
	}
	for _, measure := range []string{"mean", "cvar:0.05"} {
		flags := "--json --policy probs:0/0/0.5/0.5 --episodes 600000 --measure " + measure
		page := filepath.Join(t.TempDir(), "report.html")
		if one, three := results(flags+" --workers 1"), results(flags+" --workers 3 --report "+page); one != three {
			t.Errorf("one worker gave %s, and three %s", one, three)
		}
		if html, err := os.ReadFile(page); err != nil || !bytes.Contains(html, []byte("Distribution of returns")) {
			t.Errorf("the report of %s has no histogram: %v", measure, err)
		}
	}
	for _, flags := range []string{"--measure cvar:0.05", "--interval bootstrap", "--method is"} {
		if status, output := evaluate("--episodes 200000000 " + flags); status != 2 || !strings.Contains(output, "at most 100000000") {
			t.Errorf("%s: status %d: %s", flags, status, output)
		}
	}
}

func BenchmarkEvaluateMean(b *testing.B) {
	args := strings.Fields("evaluate --env houseprice --policy probs:0.9/0.1 --measure mean --episodes 10000000")
	for b.Loop() {
		if status := cli.Run(b.Context(), cli.DefaultCatalog(), args, nil, io.Discard, os.Stderr); status != 0 {
			b.Fatalf("status %d", status)
		}
	}
}
