package policy

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/stored"
	"github.com/riskgym/riskgym/internal/table"
)

const (
	fileFormat  = "riskgym-policy"
	fileVersion = 3 // 2 added noiseless, and 3 features. A file is written as the first that holds it.
)

// file is policy.json. The form of Parameters depends on Kind. Every later
// release must read it: a new key or kind comes with a new version.
type file struct {
	Format      string    `json:"format"`
	Version     int       `json:"version"`
	Kind        string    `json:"kind"`
	Observation fileSpace `json:"observation"`
	Action      fileSpace `json:"action"`
	Noiseless   bool      `json:"noiseless,omitempty"`
	Parameters  any       `json:"parameters"`
}

// form is the stored parameters of a policy that has no parts.
type form interface {
	decode(Spec) (Policy, error)
}

// storable is a policy that has a file form.
type storable interface {
	encode() (kind string, parameters any)
}

// Marshal returns p as the contents of a policy file. Numbers keep every bit,
// so equal policies give equal bytes.
func Marshal(p Policy) ([]byte, error) {
	s, ok := p.(storable)
	if !ok {
		return nil, fmt.Errorf("a policy of type %T has no file form", p)
	}
	kind, parameters := s.encode()
	spec, version := p.Spec(), 1
	if isNoiseless(p) {
		version = 2
	}
	if spec.Observation.Features != nil {
		version = 3
	}
	data, err := json.Marshal(file{fileFormat, version, kind, encodeSpace(spec.Observation), encodeSpace(spec.Action), isNoiseless(p), parameters})
	if err != nil {
		return nil, fmt.Errorf("encoding the policy: %w", err)
	}
	data = append(data, '\n')
	if _, err := checkFile(data); err != nil { // it could not be loaded
		return nil, err
	}
	return data, nil
}

// Unmarshal rebuilds a policy from the contents of a policy file, of this release
// or an earlier one.
func Unmarshal(data []byte) (Policy, error) {
	if err := checkHead(data); err != nil {
		return nil, err
	}
	values, err := checkFile(data)
	if err != nil {
		return nil, err
	}
	need := 4*int64(len(data)) + 32*int64(values)
	if err := limit.Fit(context.Background(), need>>20, 1<<20, "MiB to hold while the policy is read"); err != nil {
		return nil, err
	}
	return decode(data, 0)
}

func checkHead(data []byte) error {
	switch err := stored.CheckHead(data, fileFormat, fileVersion); {
	case err == nil, errors.Is(err, stored.ErrNewer):
		return err
	case errors.Is(err, stored.ErrFormat):
		return fmt.Errorf("not a policy file: %w", err)
	default:
		return fmt.Errorf("not a whole policy file: %w", err)
	}
}

// decode rebuilds a policy that lies within so many others.
func decode(data []byte, level int) (Policy, error) {
	var (
		kind                string
		observation, action fileSpace
		noiseless           bool
		parameters          stored.View
	)
	err := decodeFields(data, map[string]any{
		"format": new(stored.View), "version": new(stored.View),
		"kind": &kind, "observation": &observation, "action": &action, "noiseless": &noiseless, "parameters": &parameters,
	})
	if err != nil {
		return nil, err
	}
	spec := Spec{Observation: observation.decode(), Action: action.decode()}
	if err := spec.Action.Validate(); err != nil {
		return nil, fmt.Errorf("the policy's action space: %w", err)
	}
	if o := observation; o.Count != 0 || len(o.Labels)+len(o.Low)+len(o.High)+len(o.Features) > 0 {
		if err := spec.Observation.Validate(); err != nil {
			return nil, fmt.Errorf("the policy's observation space: %w", err)
		}
	}
	if len(parameters) == 0 {
		return nil, errors.New("the policy has no parameters")
	}
	if noiseless && kind != "tabular" && kind != "linear" && kind != "mlp" {
		return nil, fmt.Errorf("only a tabular, linear or mlp policy can be noiseless, and this one is %.40q", kind)
	}
	var f form
	switch kind {
	case "tabular":
		f = new(tabularFile)
	case "linear", "mlp":
		f = &networkFile{linear: kind == "linear"}
	case "fixed":
		f = new(fixedFile)
	case "uniform":
		f = new(uniformFile)
	case "plan":
		f = new(planFile)
	case "mixture", "exploring", "tilted":
		p, err := decodeCompound(kind, parameters, level)
		if err == nil {
			err = Check(p, env.Spec{Observation: spec.Observation, Action: spec.Action})
		}
		if err != nil {
			return nil, err
		}
		return p, nil
	default:
		return nil, fmt.Errorf("unknown kind of policy %.40q; if a later release wrote it, upgrade riskgym", kind)
	}
	if err := stored.Decode(parameters, f); err != nil {
		return nil, invalid(err)
	}
	p, err := f.decode(spec)
	if err == nil && noiseless {
		p = Noiseless(p)
	}
	return p, err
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

// Load reads a policy that [Save] wrote, even if an editor has since changed its
// encoding or line ends.
func Load(path string) (Policy, error) {
	if info, err := os.Stat(path); err == nil {
		if err := checkFileSize(info.Size()); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	text, err := table.ReadShortText(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	p, err := Unmarshal([]byte(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return p, nil
}

// decodeFields is [stored.Decode] for an object with a place for each key. A place
// that takes views gets them without a copy of data.
func decodeFields(data []byte, places map[string]any) error {
	keys := slices.Sorted(maps.Keys(places))
	fields, err := stored.Fields(data, keys...)
	if err != nil {
		return invalid(err)
	}
	for _, key := range keys {
		value, ok := fields[key]
		if !ok {
			continue
		}
		switch place := places[key].(type) {
		case *stored.View:
			*place = value
		case *[]stored.View: // of parts. An array drops what is past its end, and so past their limit.
			var parts [maxParts + 1]stored.View
			err = json.Unmarshal(value, &parts)
			*place = slices.DeleteFunc(parts[:], func(part stored.View) bool { return part == nil })
		default:
			err = stored.Decode(value, place)
		}
		if err != nil {
			return invalid(fmt.Errorf("%s: %w", key, err))
		}
	}
	return nil
}

func invalid(err error) error { return fmt.Errorf("not a valid policy file: %w", err) }
