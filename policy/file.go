package policy

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/table"
)

const (
	fileFormat  = "riskgym-policy"
	fileVersion = 1
)

// file is policy.json. The form of Parameters depends on Kind.
type file struct {
	Format      string          `json:"format"`
	Version     int             `json:"version"`
	Kind        string          `json:"kind"`
	Observation fileSpace       `json:"observation"`
	Action      fileSpace       `json:"action"`
	Parameters  json.RawMessage `json:"parameters"`
}

// storable is a policy that has a file form.
type storable interface {
	encode() (kind string, parameters any)
}

// decoder returns the function that rebuilds a policy of the kind, or nil.
func decoder(kind string) func(Spec, json.RawMessage) (Policy, error) {
	switch kind {
	case "tabular":
		return decodeTabular
	case "linear", "mlp":
		return networkDecoder(kind == "linear")
	case "fixed":
		return decodeFixed
	case "uniform":
		return decodeUniformBox
	case "plan":
		return decodePlan
	case "mixture", "exploring", "tilted":
		return compoundDecoder(kind)
	}
	return nil
}

// Marshal returns p as the contents of a policy file. Numbers keep every bit,
// so equal policies give equal bytes.
func Marshal(p Policy) ([]byte, error) {
	s, ok := p.(storable)
	if !ok {
		return nil, fmt.Errorf("a policy of type %T has no file form", p)
	}
	kind, parameters := s.encode()
	raw, err := json.Marshal(parameters)
	if err != nil {
		return nil, fmt.Errorf("encoding the policy: %w", err)
	}
	spec := p.Spec()
	data, err := json.Marshal(file{fileFormat, fileVersion, kind, encodeSpace(spec.Observation), encodeSpace(spec.Action), raw})
	return append(data, '\n'), err
}

// Unmarshal rebuilds a policy from the contents of a policy file.
func Unmarshal(data []byte) (Policy, error) {
	var head struct {
		Format  string
		Version int
	}
	switch err := json.Unmarshal(data, &head); {
	case err != nil:
		return nil, fmt.Errorf("not a whole policy file: %w", err)
	case head.Format != fileFormat || head.Version < 1:
		return nil, fmt.Errorf("not a policy file: it lacks \"format\": %q with a version", fileFormat)
	case head.Version > fileVersion:
		return nil, fmt.Errorf("the policy has format version %d, and this riskgym reads up to %d; upgrade riskgym", head.Version, fileVersion)
	}
	var f file
	if err := decodeStrictly(data, &f); err != nil {
		return nil, err
	}
	spec := Spec{Observation: f.Observation.decode(), Action: f.Action.decode()}
	if err := spec.Action.Validate(); err != nil {
		return nil, fmt.Errorf("the policy's action space: %w", err)
	}
	if o := f.Observation; o.Count != 0 || len(o.Labels)+len(o.Low)+len(o.High) > 0 {
		if err := spec.Observation.Validate(); err != nil {
			return nil, fmt.Errorf("the policy's observation space: %w", err)
		}
	}
	decode := decoder(f.Kind)
	if decode == nil {
		return nil, fmt.Errorf("unknown kind of policy %q; a newer riskgym may read it", f.Kind)
	}
	if len(f.Parameters) == 0 {
		return nil, errors.New("the policy has no parameters")
	}
	return decode(spec, f.Parameters)
}

// Save writes p to a file, which holds either all of it or what it held before.
func Save(path string, p Policy) error {
	data, err := Marshal(p)
	if err != nil {
		return err
	}
	if err := atomicfile.Write(path, data); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

// Load reads a policy that [Save] wrote.
func Load(path string) (Policy, error) {
	text, err := table.ReadText(path)
	if err != nil {
		return nil, err
	}
	p, err := Unmarshal([]byte(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return p, nil
}

// decodeStrictly refuses unknown keys, so that a misspelt one is not ignored.
func decodeStrictly(data []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	if err := d.Decode(into); err != nil {
		return fmt.Errorf("not a valid policy file: %w", err)
	}
	return nil
}

// fileSpace is a space in JSON, where null stands for an infinite bound.
type fileSpace struct {
	Count  int        `json:"count,omitempty"`
	Labels []string   `json:"labels,omitempty"`
	Low    []*float64 `json:"low,omitempty"`
	High   []*float64 `json:"high,omitempty"`
}

func encodeSpace(s env.Space) fileSpace {
	encode := func(bounds []float64) []*float64 {
		out := make([]*float64, len(bounds))
		for i := range bounds {
			if !math.IsInf(bounds[i], 0) {
				out[i] = &bounds[i]
			}
		}
		return out
	}
	return fileSpace{s.Count, s.Labels, encode(s.Low), encode(s.High)}
}

func (s fileSpace) decode() env.Space {
	decode := func(bounds []*float64, sign int) (out []float64) {
		for _, bound := range bounds {
			if bound == nil {
				out = append(out, math.Inf(sign))
			} else {
				out = append(out, *bound)
			}
		}
		return out
	}
	return env.Space{Count: s.Count, Labels: s.Labels, Low: decode(s.Low, -1), High: decode(s.High, 1)}
}
