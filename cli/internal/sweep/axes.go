package sweep

import (
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/riskgym/riskgym/internal/spec"

	"github.com/riskgym/riskgym/cli/internal/store"
)

// choices reads a flag's value. A list is an axis, and a list within it repeats
// the flag.
func (p *parser) choices(n *yaml.Node) (choices []Choice, err error) {
	items, err := p.items(n)
	if err != nil {
		return nil, err
	}
	for _, item := range items {
		repeats, err := p.items(item)
		if err != nil {
			return nil, err
		}
		if len(repeats) > maxRepeats {
			return nil, p.Errorf(item.Line, "a run may repeat a flag %d times, and this list has %d values", maxRepeats, len(repeats))
		}
		factors := make([][]Value, len(repeats))
		for i, repeat := range repeats {
			if factors[i], err = p.values(repeat); err != nil {
				return nil, err
			}
		}
		if err := p.product(item.Line, factors, func(c Choice) { choices = append(choices, c) }); err != nil {
			return nil, err
		}
		if len(choices) > store.MaxRuns {
			return nil, p.tooMany(item.Line)
		}
	}
	return choices, nil
}

// values reads a text, or the specs that a mapping of names to options gives.
func (p *parser) values(n *yaml.Node) ([]Value, error) {
	n, err := p.follow(n)
	if err != nil {
		return nil, err
	}
	if n.Kind != yaml.MappingNode {
		v, err := p.scalar(n)
		return []Value{v}, err
	}
	if len(n.Content) != 2 || n.Content[0].Kind != yaml.ScalarNode || !spec.IsWord(n.Content[0].Value) {
		return nil, p.Errorf(n.Line, "write one name with its options indented below it, or as in {cvar: {alpha: [0.05, 0.1]}}")
	}
	name := n.Content[0]
	body, err := p.follow(n.Content[1])
	if err != nil {
		return nil, err
	}
	options := []pair{{&yaml.Node{}, body}} // the first option, without its key
	if body.Kind == yaml.MappingNode {
		if options, err = p.pairs(body); err != nil {
			return nil, err
		}
	}
	factors := make([][]Value, len(options))
	for i, o := range options {
		if body.Kind == yaml.MappingNode && !spec.IsWord(o.key.Value) {
			return nil, p.Errorf(o.key.Line, "%q is not the name of an option; write key: value, with a space after the colon", o.key.Value)
		}
		if factors[i], err = p.scalars(o.value); err != nil {
			return nil, err
		}
	}
	var specs []Value
	err = p.product(n.Line, factors, func(c Choice) {
		s, lines := spec.Spec{Name: name.Value}, map[string]int{}
		for i, v := range c {
			s.Args = append(s.Args, spec.Arg{Key: options[i].key.Value, Value: v.Text})
			lines[options[i].key.Value] = v.Line
		}
		specs = append(specs, Value{Text: s.String(), Line: name.Line, Options: lines})
		p.expanded += len(specs[len(specs)-1].Text)
	})
	return specs, err
}

func (p *parser) scalars(n *yaml.Node) ([]Value, error) {
	items, err := p.items(n)
	values := make([]Value, len(items))
	for i := 0; i < len(items) && err == nil; i++ {
		values[i], err = p.scalar(items[i])
	}
	return values, err
}

// product calls add with every way to take one value from each factor.
func (p *parser) product(line int, factors [][]Value, add func(Choice)) error {
	count := 1
	for _, f := range factors {
		if len(f) > store.MaxRuns/count {
			return p.tooMany(line)
		}
		count *= len(f)
	}
	for i := range count {
		choice := make(Choice, len(factors))
		for k, f := range slices.Backward(factors) {
			choice[k], i = f[i%len(f)], i/len(f)
			if err := p.spend(line, len(choice[k].Text)); err != nil {
				return err
			}
		}
		add(choice)
	}
	return nil
}

// seeds reads a range such as 1..20, or a list of seeds and ranges.
func (p *parser) seeds(n *yaml.Node) (seeds []uint64, err error) {
	values, err := p.scalars(n)
	if err != nil {
		return nil, err
	}
	seen := map[uint64]bool{}
	for _, v := range values {
		from, to, isRange := strings.Cut(v.Text, "..")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseUint(strings.TrimSpace(from), 10, 64)
		last, lastErr := strconv.ParseUint(strings.TrimSpace(to), 10, 64)
		switch {
		case firstErr != nil || lastErr != nil || first > last:
			return nil, p.Errorf(v.Line, "seeds: %q is neither a whole number from 0 nor a rising range such as 1..20", v.Text)
		case !isRange && n.Kind == yaml.ScalarNode && first > 1:
			return nil, p.Errorf(v.Line, "seeds: write 1..%d for that many seeds, or [%[1]d] for that one", first)
		case last-first >= uint64(store.MaxRuns-len(seeds)):
			return nil, p.tooMany(v.Line)
		}
		for i := range last - first + 1 {
			if seen[first+i] {
				return nil, p.Errorf(v.Line, "seeds: %d is given twice", first+i)
			}
			seen[first+i], seeds = true, append(seeds, first+i)
		}
	}
	return seeds, nil
}
