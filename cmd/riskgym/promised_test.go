package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/internal/testkit/must"
	"github.com/riskgym/riskgym/internal/testkit/promised"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"riskgym": main}) }

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	flagLine    = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z-]+)( \S+)? .*?(?: \(default (.*)\))?$`)
)

func riskgym(args ...string) string {
	return string(must.Get(exec.Command("riskgym", args...).Output()))
}

// offers returns what the shell is offered after some arguments.
func offers(args ...string) (words []string) {
	for line := range strings.Lines(riskgym(append(append([]string{"__completeNoDesc"}, args...), "")...)) {
		if !strings.HasPrefix(line, ":") {
			words = append(words, strings.TrimSpace(line))
		}
	}
	return words
}

// flagsOf lists a command's own flags, with their defaults and the names that they take.
func flagsOf(command ...string) (lines []string) {
	_, help, _ := strings.Cut(riskgym(append(command, "--help")...), "\nFlags:\n")
	help, _, _ = strings.Cut(help, "\nGlobal Flags:")
	for _, flag := range flagLine.FindAllStringSubmatch(help, -1) {
		line := strings.Join(append(append([]string{"riskgym"}, command...), flag[1]), " ")
		if flag[2] == "" {
			lines = append(lines, line)
			continue
		}
		lines = append(lines, line+" VALUE")
		if flag[3] != "" && !strings.Contains(flag[3], " ") { // a value, and not a phrase
			lines = append(lines, line+" defaults to "+flag[3])
		}
		if flag[2] == " NAME" || flag[1] == "--method" || flag[1] == "--estimator" {
			for _, choice := range offers(append(command, flag[1])...) {
				lines = append(lines, line+" "+choice)
			}
		}
	}
	return lines
}

func TestPromisedCommands(t *testing.T) {
	lines := flagsOf()
	for _, command := range commandLine.FindAllStringSubmatch(riskgym("--help"), -1) {
		lines = append(append(lines, "riskgym "+command[1]), flagsOf(command[1])...)
	}
	var catalog map[string][]cli.Entry
	if err := json.Unmarshal([]byte(riskgym("list", "--json")), &catalog); err != nil {
		t.Fatal(err)
	}
	for section, entries := range catalog {
		for _, e := range entries {
			name := section + " " + e.Name
			lines = append(lines, name)
			for i, o := range e.Options {
				lines = append(lines, fmt.Sprintf("%s:%s=%s %s", name, o.Key, o.Default, o.Kind))
				if i == 0 {
					lines = append(lines, name+":"+o.Key+" is first")
				}
				for _, choice := range o.Choices {
					lines = append(lines, name+":"+o.Key+" takes "+choice)
				}
			}
		}
	}
	promised.Check(t, "../../api/commands.txt", lines)
}
