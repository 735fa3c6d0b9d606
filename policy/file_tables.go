package policy

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/riskgym/riskgym/internal/stored"
	"github.com/riskgym/riskgym/internal/table"
)

// matrix is rows of numbers in a file.
type matrix [][]number

// number refuses null, which encoding/json would read as 0.
type number float64

func (n *number) UnmarshalJSON(data []byte) error {
	x, err := strconv.ParseFloat(string(data), 64)
	if err != nil {
		return fmt.Errorf("%.40s where a finite number is needed", data)
	}
	*n = number(x)
	return nil
}

func convert[To, From ~float64](list []From) []To {
	return stored.Map(list, func(x From) To { return To(x) })
}

func toMatrix(flat []float64, width int) matrix {
	m, numbers := make(matrix, len(flat)/width), convert[number](flat)
	for i := range m {
		m[i] = numbers[i*width:][:width]
	}
	return m
}

// flatten returns the numbers of a matrix that must have the given shape.
func (m matrix) flatten(name string, rows, width int) ([]float64, error) {
	if len(m) != rows {
		return nil, fmt.Errorf("%s has %d rows, but the policy's spaces need %d", name, len(m), rows)
	}
	for i, row := range m {
		if len(row) != width {
			return nil, fmt.Errorf("row %d of %s has %d numbers, but the policy's spaces need %d", i, name, len(row), width)
		}
	}
	return convert[float64](slices.Concat(m...)), nil
}

var errReadsNoVector = errors.New("a table reads no vector, so its observation must have no low and high")

type tabularFile struct {
	Times       int      `json:"times,omitempty"`
	ReturnBins  int      `json:"return_bins,omitempty"`
	ReturnEdges []number `json:"return_edges,omitempty"`
	Logits      matrix   `json:"logits"`
}

func (p *tabular) encode() (string, any) {
	f := tabularFile{ReturnEdges: convert[number](p.edges), Logits: toMatrix(p.logits, p.spec.Action.Count)}
	if p.spec.SeesTime {
		f.Times = p.times
	}
	if p.spec.SeesReturn {
		f.ReturnBins = p.bins
	}
	return "tabular", f
}

func (f tabularFile) decode(spec Spec) (Policy, error) {
	if f.Times < 0 || f.ReturnBins < 0 {
		return nil, fmt.Errorf("times is %d and return_bins is %d; neither may be negative", f.Times, f.ReturnBins)
	}
	if spec.Observation.Dim() > 0 {
		return nil, errReadsNoVector
	}
	form, err := newTabularForm(spec, max(f.Times, 1), max(f.ReturnBins, 1))
	if err != nil {
		return nil, err
	}
	form.edges = convert[float64](f.ReturnEdges)
	if len(form.edges) >= form.bins || !slices.IsSorted(form.edges) {
		return nil, fmt.Errorf("return_edges must be at most %d numbers, in rising order", form.bins-1)
	}
	logits, err := f.Logits.flatten("logits", form.rows(), spec.Action.Count)
	if err != nil {
		return nil, err
	}
	return form.WithParameters(logits)
}

type fixedFile struct {
	Probabilities matrix `json:"probabilities"`
}

func (p *fixed) encode() (string, any) {
	return "fixed", fixedFile{toMatrix(p.probabilities, p.spec.Action.Count)}
}

func (f fixedFile) decode(spec Spec) (Policy, error) {
	width := spec.Action.Count
	switch {
	case width == 0:
		return nil, errors.New("fixed probabilities need discrete actions")
	case spec.Observation.Dim() > 0:
		return nil, errReadsNoVector
	}
	probabilities, err := f.Probabilities.flatten("probabilities", max(spec.Observation.Count, 1), width)
	if err != nil {
		return nil, err
	}
	for i := range f.Probabilities {
		row := probabilities[i*width:][:width]
		if silent := slices.Min(row) == 0 && slices.Max(row) == 0; silent && spec.Observation.Count > 0 {
			continue
		}
		if err := table.Normalize(row); err != nil {
			return nil, fmt.Errorf("row %d of probabilities: %w", i, err)
		}
	}
	return &fixed{spec, probabilities}, nil
}
