package sweep

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/riskgym/riskgym/internal/table"

	"github.com/riskgym/riskgym/cli/internal/store"
)

// The other limits of a sweep file.
const (
	maxBytes    = 1 << 20
	maxAliases  = 1000      // uses, counting those within what an alias repeats
	maxRepeats  = 100       // of a flag in one run
	maxSetting  = 128 << 10 // bytes of one run's values
	maxPairings = 250_000   // runs, each counted once for every pairing of its repeated flags
	maxExpanded = 128 << 20 // bytes of the axes' values, and again of all runs' arguments
)

// Read reads a sweep file, in any encoding that a table may have.
func Read(path string) (*Grid, error) {
	text, err := table.ReadShortText(path, maxBytes)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse reads the text of a sweep file. It checks the form, and not what the
// flags mean. The error has a line for each key that holds a mistake.
func Parse(name, text string) (*Grid, error) {
	p := &parser{Grid: &Grid{Name: name, Seeds: []uint64{1}}}
	root, err := p.decode(text)
	if err != nil {
		return nil, err
	}
	pairs, err := p.pairs(root)
	if err != nil {
		return nil, err
	}
	var mistakes []error
	for _, pair := range pairs {
		if err := p.add(pair); err != nil {
			if mistakes = append(mistakes, err); p.aliases > maxAliases || p.expanded > maxExpanded || len(mistakes) == 10 {
				break
			}
		}
	}
	if len(mistakes) > 0 {
		return nil, errors.Join(mistakes...)
	}
	if p.Command.Text == "" {
		return nil, p.Errorf(root.Line, "the command is missing; add a line such as command: train")
	}
	if err := p.checkSize(); err != nil {
		return nil, err
	}
	return p.Grid, nil
}

// checkSize bounds the products of the axes.
func (p *parser) checkSize() error {
	runs, pairings, longest, length := len(p.Seeds), float64(len(p.Seeds)), 0, 0.0
	for _, a := range p.Axes {
		if len(a.Choices) > store.MaxRuns/runs {
			return p.tooMany(a.Line)
		}
		runs *= len(a.Choices)
	}
	for _, a := range p.Axes {
		values, most := 0, 0
		for _, choice := range a.Choices {
			size := 0
			for _, v := range choice {
				size += len(v.Text)
			}
			values, most = values+len(choice), max(most, size)
			length += float64(size) * float64(runs/len(a.Choices))
		}
		if longest += most; longest > maxSetting {
			return p.Errorf(a.Line, "the settings of one run take over %d KiB, which is the limit; put long lists in files", maxSetting>>10)
		}
		if pairings *= float64(values); pairings > maxPairings {
			return p.Errorf(a.Line, "the runs, times the repeats of each flag within them, are more than %d; split the sweep", maxPairings)
		}
		if length > maxExpanded {
			return p.Errorf(a.Line, "the settings of all runs take over %d MiB; split the sweep", maxExpanded>>20)
		}
	}
	return nil
}

type parser struct {
	*Grid
	aliases, expanded int
}

var (
	yamlError     = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)$`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
)

func (p *parser) decode(text string) (*yaml.Node, error) {
	if len(text) > maxBytes {
		return nil, fmt.Errorf("%s has %d bytes; a sweep file may have %d", p.Name, len(text), maxBytes)
	}
	var root *yaml.Node
	for decoder := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, p.Errorf(1, "the file is empty; begin with a line such as command: train")
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, p.syntaxError(text, err)
		case len(document.Content) == 0 || document.Content[0].Tag == "!!null":
		case root != nil:
			return nil, p.Errorf(document.Line, "a second document begins; a file holds one sweep")
		case document.Content[0].Kind != yaml.MappingNode:
			return nil, p.Errorf(document.Content[0].Line, "write lines of flag: value, with a space after the colon, such as command: train")
		default:
			root = document.Content[0]
		}
	}
}

// syntaxError names what pasting from a page brings in, and finds the line where
// the YAML package gives none.
func (p *parser) syntaxError(text string, err error) error {
	for _, pasted := range []struct{ text, advice string }{
		{":\u00a0", "a no-break space follows the colon; type an ordinary space"},
		{"```", "``` belongs to Markdown; remove the lines that have it"},
	} {
		if before, _, found := strings.Cut(text, pasted.text); found {
			return p.Errorf(1+strings.Count(before, "\n"), "this is not valid YAML: %s", pasted.advice)
		}
	}
	cause, line := err.Error(), 1
	if m := yamlError.FindStringSubmatch(cause); m != nil {
		if cause = m[2]; m[1] != "" {
			line, _ = strconv.Atoi(m[1])
			return p.Errorf(line, "this is not valid YAML, here or just below: %s", cause)
		}
	}
	at := -1
	if m := unknownAnchor.FindStringSubmatch(cause); m != nil {
		at = strings.Index(text, "*"+m[1])
	} else if strings.Contains(cause, "control characters") {
		at = strings.IndexFunc(text, func(r rune) bool { return r < ' ' && r != '\n' && r != '\t' || 0x7f <= r && r < 0xa0 })
	}
	return p.Errorf(line+strings.Count(text[:max(at, 0)], "\n"), "this is not valid YAML: %s", cause)
}

type pair struct{ key, value *yaml.Node }

func (p *parser) pairs(mapping *yaml.Node) ([]pair, error) {
	var pairs []pair
	seen := map[string]int{}
	for i := 0; i+1 < len(mapping.Content); i += 2 {
		key := mapping.Content[i]
		if key.Kind != yaml.ScalarNode || key.Tag == "!!merge" {
			return nil, p.Errorf(key.Line, "a key must be a plain name")
		}
		if first, twice := seen[key.Value]; twice {
			return nil, p.Errorf(key.Line, "%q is already on line %d; to try several values, write a list such as [a, b]", key.Value, first)
		}
		seen[key.Value] = key.Line
		pairs = append(pairs, pair{key, mapping.Content[i+1]})
	}
	return pairs, nil
}

func (p *parser) add(pair pair) (err error) {
	switch pair.key.Value {
	case "command":
		p.Command, err = p.scalar(pair.value)
	case "seeds":
		p.Seeds, err = p.seeds(pair.value)
	default:
		axis := Axis{Flag: pair.key.Value, Line: pair.key.Line}
		axis.Choices, err = p.choices(pair.value)
		p.Axes = append(p.Axes, axis)
	}
	return err
}

// follow returns the node for which an alias stands, or else n.
func (p *parser) follow(n *yaml.Node) (*yaml.Node, error) {
	if n.Kind != yaml.AliasNode {
		return n, nil
	}
	if p.aliases++; p.aliases > maxAliases {
		return nil, p.Errorf(n.Line, "aliases are used more than %d times", maxAliases)
	}
	return n.Alias, nil
}

// spend counts a value of the given length against the limit.
func (p *parser) spend(line, length int) error {
	if p.expanded += length + 64; p.expanded > maxExpanded {
		return p.Errorf(line, "the lists expand to over %d MiB; split the sweep", maxExpanded>>20)
	}
	return nil
}

func (p *parser) tooMany(line int) error {
	return p.Errorf(line, "this makes more than %d runs; split the sweep", store.MaxRuns)
}

// scalar returns a value as it is written: 1e6, 010 and no all stay text.
func (p *parser) scalar(n *yaml.Node) (Value, error) {
	n, err := p.follow(n)
	switch {
	case err != nil:
		return Value{}, err
	case n.Kind != yaml.ScalarNode:
		return Value{}, p.Errorf(n.Line, "a single value belongs here, not a list or a mapping")
	case n.Style&yaml.TaggedStyle != 0:
		return Value{}, p.Errorf(n.Line, "%q is a YAML tag; put the value in quotes", n.Tag)
	case n.Value == "" || n.Value == "~" && n.Style == 0:
		return Value{}, p.Errorf(n.Line, "the value is missing; give one, or leave the key out")
	}
	return Value{Text: n.Value, Line: n.Line}, p.spend(n.Line, len(n.Value))
}

// items returns the items of a list, or else the node alone.
func (p *parser) items(n *yaml.Node) ([]*yaml.Node, error) {
	n, err := p.follow(n)
	switch {
	case err != nil:
		return nil, err
	case n.Kind != yaml.SequenceNode:
		return []*yaml.Node{n}, nil
	case len(n.Content) == 0:
		return nil, p.Errorf(n.Line, "the list is empty, so nothing would run")
	}
	return n.Content, nil
}
