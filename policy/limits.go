package policy

import (
	"fmt"
	"math"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/stored"
)

// The limits are such that a policy within them can be trained, saved and loaded.
const (
	maxParameters   = 2_000_000 // numbers in one table or network
	maxHiddenLayers = 16
	maxHiddenUnits  = 4096

	maxNesting = 8    // levels of policies that are made of others
	maxParts   = 1000 // policies within one, at all levels

	maxFileSize   = 128 << 20
	maxFileValues = 10_000_000
)

// checkParameters returns an error unless there are want finite parameters.
func checkParameters(parameters []float64, want int) error {
	if len(parameters) != want {
		return fmt.Errorf("the policy has %d parameters, but %d were given", want, len(parameters))
	}
	for i, x := range parameters {
		if !(math.Abs(x) <= 1e150) {
			return fmt.Errorf("parameter %d of the policy is %v; it must be finite and at most 1e150 in size", i, x)
		}
	}
	return nil
}

// checkSize returns an error if the product of the sizes passes maxParameters.
func checkSize(sizes ...int) error {
	product := 1.0
	for _, size := range sizes {
		product *= float64(size)
	}
	if product > maxParameters {
		return limit.Errorf("the policy would hold %.0f numbers, and the limit is %d; use a smaller policy", product, maxParameters)
	}
	return nil
}

// checkFile counts the values in a policy file, and returns an error if it is too large to decode.
func checkFile(data []byte) (values int, err error) {
	if err := checkFileSize(int64(len(data))); err != nil {
		return 0, err
	}
	if values = stored.ShapeOf(data).Values; values > maxFileValues {
		return 0, limit.Errorf("the policy's file has %d values, and the limit is %d; use a smaller policy", values, maxFileValues)
	}
	return values, nil
}

func checkFileSize(size int64) error {
	if size > maxFileSize {
		return limit.Errorf("the policy's file has %d bytes, and the limit is %d MiB; use a smaller policy", size, maxFileSize>>20)
	}
	return nil
}

var errNesting = limit.Errorf("the policy has parts within parts to more than %d levels, which is the limit", maxNesting)

// extent is the size of the parts of a policy that is made of others.
type extent struct {
	levels, parts int
	indexes       int // states and actions, for each of which a part may keep memory
}

// add counts one more part, and returns an error once a limit is passed.
func (e *extent) add(p Policy) error {
	var own extent
	if c, ok := p.(compound); ok {
		for _, part := range c.components() {
			if err := own.add(part); err != nil {
				return err
			}
		}
	} else {
		own.indexes = p.Spec().Observation.Count + p.Spec().Action.Count
	}
	e.levels, e.parts, e.indexes = max(e.levels, own.levels+1), e.parts+own.parts+1, e.indexes+own.indexes
	switch {
	case e.levels > maxNesting:
		return errNesting
	case e.parts > maxParts:
		return limit.Errorf("the policy has more than %d parts, which is the limit", maxParts)
	case e.indexes > maxFileValues:
		return limit.Errorf("the policy's parts have %d states and actions in all, and the limit is %d", e.indexes, maxFileValues)
	}
	return nil
}
