package act

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/policywire"
	"github.com/riskgym/riskgym/policy"
)

// shapes says what each key of a request holds for a row.
var shapes = map[string]string{
	"index": "a whole number", "vector": "a list of finite numbers", "allowed": "null, or true or false for each action,",
	"time": "a whole number", "return": "a finite number", "seed": "a whole number from 0",
}

func shapeError(key string) error {
	return fmt.Errorf("%q must be a list with %s for each row", key, shapes[key])
}

func parseRequest(line []byte) (request policywire.Request, err error) {
	var columns map[string]json.RawMessage
	if err := json.Unmarshal(line, &columns); errors.As(err, new(*json.SyntaxError)) {
		return request, fmt.Errorf("the request is not one line of JSON with finite numbers: %w", err)
	} else if err != nil || columns == nil {
		return request, errors.New(`the request must be an object, such as {"index": [0]} or {"vector": [[0.5, 1]]}`)
	}
	places := map[string]any{
		"index": &request.Index, "vector": &request.Vector, "allowed": &request.Allowed,
		"time": &request.Time, "return": &request.Return, "seed": &request.Seed,
	}
	for key, column := range columns {
		if places[key] == nil {
			return request, fmt.Errorf("the request has the unknown key %.40q; the keys are index, vector, allowed, time, return and seed", key)
		}
		hasNull := key != "allowed" && bytes.Index(column, []byte("null")) > 0 // which would be read as 0
		if hasNull || json.Unmarshal(column, places[key]) != nil {
			return request, shapeError(key)
		}
	}
	return request, nil
}

// checkColumns returns an error unless the request has all that the policy reads, in columns of one length.
func checkColumns(r policywire.Request, reads policy.Spec) error {
	for _, c := range []struct {
		key    string
		length int
		needed bool
	}{
		{"index", len(r.Index), reads.Observation.Count > 1}, {"vector", len(r.Vector), reads.Observation.Dim() > 0},
		{"time", len(r.Time), reads.SeesTime}, {"return", len(r.Return), reads.SeesReturn},
		{"allowed", len(r.Allowed), false}, {"seed", len(r.Seed), false},
	} {
		switch {
		case c.length == r.Rows():
		case c.length > 0:
			return fmt.Errorf("%q has %d rows, but another column has %d", c.key, c.length, r.Rows())
		case c.needed:
			return fmt.Errorf("the policy reads %q, which the request lacks; give %s for each row", c.key, shapes[c.key])
		}
	}
	return nil
}

// stepAt returns a row of a request whose columns have been checked.
func stepAt(r policywire.Request, i int, reads policy.Spec) (env.TimeStep, error) {
	step := env.TimeStep{
		Observation: env.Observation{Index: entry(r.Index, i), Vector: entry(r.Vector, i)},
		Allowed:     entry(r.Allowed, i), Time: entry(r.Time, i), Return: entry(r.Return, i),
	}
	switch seen, count, dim := step.Observation, reads.Observation.Count, reads.Observation.Dim(); {
	case count > 0 && (seen.Index < 0 || seen.Index >= count):
		return step, fmt.Errorf("the index is %d, but the policy has states from 0 to %d", seen.Index, count-1)
	case dim > 0 && len(seen.Vector) != dim:
		return step, fmt.Errorf("the vector has %d numbers, but the policy reads %d", len(seen.Vector), dim)
	case step.Time < 0:
		return step, fmt.Errorf("the time is %d, but it counts steps from 0", step.Time)
	case step.Allowed != nil && len(step.Allowed) != reads.Action.Count:
		return step, fmt.Errorf("allowed has %d entries, but the policy has %d discrete actions", len(step.Allowed), reads.Action.Count)
	case step.Allowed != nil && !slices.Contains(step.Allowed, true):
		return step, errors.New("no action is allowed")
	}
	return step, nil
}

// entry returns the zero value for a column that is left out.
func entry[T any](column []T, i int) (value T) {
	if i < len(column) {
		return column[i]
	}
	return value
}
