package cli_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/refdata"
)

var (
	fencedBlock = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	commandLine = regexp.MustCompile(`(?m)^ *(?:\$ )?((?:.*\| )?riskgym .*)$`)
	helpExample = regexp.MustCompile(`(?s)\nExamples:\n(.*?)\n\n`)
	helpCommand = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
)

// TestDocs runs the commands in the code blocks of each page, in their order.
func TestDocs(t *testing.T) {
	pages, err := filepath.Glob("../docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range append(pages, "../README.md") {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(page)
			if err != nil {
				t.Fatal(err)
			}
			blocks := strings.Join(fencedBlock.FindAllString(string(text), -1), "\n")
			if runShown(t, blocks) == 0 && (page == "../README.md" || page == "../docs/commands.md") {
				t.Error("found no command on a page that has some")
			}
		})
	}
}

// TestHelpExamples runs the examples in the help of every command.
func TestHelpExamples(t *testing.T) {
	_, help, _ := run(t.Context(), cli.DefaultCatalog(), "--help")
	found := helpCommand.FindAllStringSubmatch(help, -1)
	if len(found) < 4 {
		t.Fatalf("found only the commands %q in the help", found)
	}
	for _, match := range append(found, []string{"", ""}) {
		if match[1] == "help" || match[1] == "completion" {
			continue
		}
		t.Run("riskgym "+match[1], func(t *testing.T) {
			t.Parallel()
			_, help, _ := run(t.Context(), cli.DefaultCatalog(), match[1]+" --help")
			if examples := helpExample.FindStringSubmatch(help); examples == nil || runShown(t, examples[1]) == 0 {
				t.Error("the help has no examples")
			}
		})
	}
}

// runShown runs each riskgym command in text through the shell, in a new folder
// that has the sample files. It returns how many there were.
func runShown(t *testing.T, text string) int {
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS("../examples")); err != nil {
		t.Fatal(err)
	}
	text = strings.NewReplacer("\\\n", " ", "go run ./cmd/run ", "riskgym ").Replace(text)
	lines := commandLine.FindAllStringSubmatch(text, -1)
	for _, line := range lines {
		if strings.Contains(line[1], "python3") {
			refdata.Python(t) // skips the rest of the page without it
		}
		shell := exec.CommandContext(t.Context(), "sh", "-c", line[1])
		shell.Dir, shell.Env = dir, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
		if output, err := shell.CombinedOutput(); err != nil {
			t.Errorf("%s: %v\n%s", line[1], err, output)
		}
	}
	return len(lines)
}
