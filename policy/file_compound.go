package policy

import (
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/internal/stored"
)

// compoundFile is the parameters of a policy that is made of others.
type compoundFile struct {
	Shares []number `json:"shares,omitempty"`
	Parts  []part   `json:"parts"`
}

// part is a whole policy file inside another.
type part struct{ Policy }

func (p part) MarshalJSON() ([]byte, error) { return Marshal(p.Policy) }

func encodeCompound(shares []float64, c compound) compoundFile {
	return compoundFile{convert[number](shares), stored.Map(c.components(), func(p Policy) part { return part{p} })}
}

// decodeCompound rebuilds a policy that lies within so many others.
func decodeCompound(kind string, raw []byte, level int) (Policy, error) {
	if level >= maxNesting {
		return nil, errNesting
	}
	var (
		shares []number
		files  []stored.View
		size   extent
	)
	if err := decodeFields(raw, map[string]any{"shares": &shares, "parts": &files}); err != nil {
		return nil, err
	}
	var parts []Policy
	for _, data := range files {
		if err := checkHead(data); err != nil {
			return nil, fmt.Errorf("part %d: %w", len(parts), err)
		}
		p, err := decode(data, level+1)
		if err == nil {
			err = size.add(p)
		}
		if err != nil {
			return nil, err
		}
		parts = append(parts, p)
	}
	return newCompound(kind, parts, convert[float64](shares))
}

func newCompound(kind string, parts []Policy, shares []float64) (Policy, error) {
	switch {
	case kind == "mixture":
		return NewMixture(parts, shares)
	case kind == "exploring" && len(parts) == 1 && len(shares) == 1:
		return Explore(parts[0], shares[0])
	case kind == "tilted" && len(parts) == 2 && len(shares) == 0:
		guide, ok := parts[1].(Trainable)
		if !ok {
			return nil, errors.New("the second part of a tilted policy must be a tabular, linear or mlp one")
		}
		return Tilt(parts[0], guide)
	}
	return nil, fmt.Errorf("a policy of kind %q cannot have %d parts and %d shares", kind, len(parts), len(shares))
}
