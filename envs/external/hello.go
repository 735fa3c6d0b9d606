package external

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/child"
)

const (
	version = 1

	// maxCount keeps an index within what env.Record holds.
	maxCount = math.MaxInt32
)

type hello struct {
	Version             int
	Observation, Action helloSpace
	Horizon, Slots      int
	Discount            float64
}

type helloSpace struct {
	Count     int
	Labels    []string
	Low, High []*float64
}

// parseHello returns the problem, and the number of slots that the program has.
func parseHello(message []byte) (spec env.Spec, slots int, err error) {
	if err := reported(message); err != nil {
		return spec, 0, err
	}
	h := hello{Slots: 1, Discount: 1}
	err = json.Unmarshal(message, &h)
	if _, garbage := errors.AsType[*json.SyntaxError](err); garbage {
		if bytes.Contains(message, []byte("Infinity")) {
			err = errors.New("write null for an infinite bound")
		}
		return spec, 0, fmt.Errorf("its hello %s is not JSON: %w", excerpt(message), err)
	}
	if h.Version != version { // first, as another version may have other keys
		return spec, 0, fmt.Errorf(`its hello %s must have "version": %d, the protocol that this riskgym speaks`, excerpt(message), version)
	}
	strict := json.NewDecoder(bytes.NewReader(message))
	strict.DisallowUnknownFields()
	err = strict.Decode(&h)
	spec = env.Spec{Observation: h.Observation.space(), Action: h.Action.space(), Horizon: h.Horizon, Discount: h.Discount}
	switch mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); {
	case ok:
		err = fmt.Errorf("%s cannot be a JSON %s", mistyped.Field, mistyped.Value)
	case err != nil:
	case h.Slots < 1:
		err = fmt.Errorf("slots is %d; it must be at least 1", h.Slots)
	case max(spec.Observation.Count, spec.Action.Count) > maxCount:
		err = fmt.Errorf("a count must be at most %d", maxCount)
	default:
		err = spec.Validate()
	}
	if err != nil {
		return spec, 0, fmt.Errorf("its hello: %w", err)
	}
	return spec, h.Slots, nil
}

func (s helloSpace) space() env.Space {
	space := env.Space{Count: s.Count, Low: bounds(s.Low, math.Inf(-1)), High: bounds(s.High, math.Inf(1))}
	if len(s.Labels) > 0 {
		space.Labels = s.Labels
	}
	if s.Count == 0 {
		space.Count = len(s.Labels)
	}
	return space
}

func bounds(given []*float64, infinity float64) (all []float64) {
	for _, bound := range given {
		if bound == nil {
			bound = &infinity
		}
		all = append(all, *bound)
	}
	return all
}

// reported returns the error that a message holds, if it holds one.
func reported(message []byte) error {
	var m struct{ Error *string }
	if json.Unmarshal(message, &m) == nil && m.Error != nil {
		return fmt.Errorf("it reports: %.4000s", child.Printable(*m.Error))
	}
	return nil
}

// excerpt quotes the beginning of a message.
func excerpt(message []byte) string {
	const most = 120
	if len(message) > most {
		return fmt.Sprintf("%#q...", message[:most])
	}
	return fmt.Sprintf("%#q", message)
}
