package sweep

import (
	"fmt"
	"strings"
)

// Grid is a sweep file: one command, to run with every setting and every seed.
type Grid struct {
	Name    string // of the file, for messages
	Command Value
	Axes    []Axis // in the file's order
	Seeds   []uint64
}

// Axis is a flag with the choices that the sweep tries for it.
type Axis struct {
	Flag    string
	Line    int
	Choices []Choice
}

// Choice is what a flag has in one setting: a value for each time it is given.
type Choice []Value

// Value is a flag's text, and where the file has it.
type Value struct {
	Text    string
	Line    int
	Options map[string]int // the line of each option of a spec that is written as a mapping
}

// Settings returns the number of ways to take one choice from each axis.
func (g *Grid) Settings() int {
	n := 1
	for _, a := range g.Axes {
		n *= len(a.Choices)
	}
	return n
}

// Setting returns each axis's choice in setting i. The last axis changes fastest.
func (g *Grid) Setting(i int) []Choice {
	choices := make([]Choice, len(g.Axes))
	for k := len(g.Axes) - 1; k >= 0; k-- {
		all := g.Axes[k].Choices
		choices[k], i = all[i%len(all)], i/len(all)
	}
	return choices
}

// Args returns the command and flags of setting i, without a seed.
func (g *Grid) Args(i int) []string {
	args := []string{g.Command.Text}
	for k, choice := range g.Setting(i) {
		for _, v := range choice {
			args = append(args, "--"+g.Axes[k].Flag, v.Text)
		}
	}
	return args
}

// Errorf returns an error that begins with the file's name and a line.
func (g *Grid) Errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s line %d: %w", g.Name, line, fmt.Errorf(format, args...))
}

// String joins the values of a repeated flag.
func (c Choice) String() string {
	texts := make([]string, len(c))
	for i, v := range c {
		texts[i] = v.Text
	}
	return strings.Join(texts, "; ")
}
