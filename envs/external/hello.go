package external

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/child"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/warning"
)

const version = 1

// The limits of a hello, and of the values in any message.
const (
	maxObservations = math.MaxInt32 // keeps an index within what env.Record holds
	maxActions      = 100_000
	maxDim          = 300_000
	maxValues       = 1_500_000
)

// roundValues bounds the numbers and flags of one round trip. At up to 26 bytes
// each, they fit in a message.
const roundValues = 500_000

type hello struct {
	Version             int
	Observation, Action helloSpace
	Horizon, Slots      int
	Discount            float64
	Packed              bool     `json:",omitempty"`
	Warnings            []string `json:",omitempty"`
	Error               any      // null, or it would have been reported
}

type helloSpace struct {
	Count     int
	Labels    []string
	Low, High []*float64
	Form      *env.Form `json:",omitempty"`
}

// parseHello returns the problem, and how many of the program's slots can be used.
func parseHello(message []byte) (spec env.Spec, slots int, err error) {
	if err := child.Reported(message); err != nil {
		return spec, 0, err
	}
	var head struct{ Version int } // first, as another version may have other keys
	err = json.Unmarshal(message, &head)
	if _, garbage := errors.AsType[*json.SyntaxError](err); garbage {
		if bytes.Contains(message, []byte("Infinity")) {
			err = errors.New("write null for an infinite bound")
		}
		return spec, 0, fmt.Errorf("its hello %s is not JSON: %w", excerpt(message), err)
	}
	if head.Version != version {
		return spec, 0, fmt.Errorf(`its hello %s must have "version": %d, the protocol that this riskgym speaks`, excerpt(message), version)
	}
	h := hello{Slots: 1, Discount: 1}
	strict := json.NewDecoder(bytes.NewReader(message))
	strict.DisallowUnknownFields()
	err = strict.Decode(&h)
	spec = env.Spec{Observation: h.Observation.space(), Action: h.Action.space(), Horizon: h.Horizon, Discount: h.Discount}
	spec.ObservationForm, spec.ActionForm = h.Observation.Form, h.Action.Form
	switch mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); {
	case ok:
		err = fmt.Errorf("%s cannot be a JSON %.60s", strings.ToLower(mistyped.Field), mistyped.Value)
	case err != nil:
		err = fmt.Errorf("%.200s", err.Error()) // it may quote a key of any length
	case h.Slots < 1:
		err = fmt.Errorf("slots is %d; it must be at least 1", h.Slots)
	default:
		err = checkSpec(spec)
	}
	if err != nil {
		return spec, 0, fmt.Errorf("its hello: %w", err)
	}
	const scalars = 4 // index, reward, terminated and truncated
	each := spec.Observation.Dim() + spec.Action.Dim() + spec.Action.Count + scalars
	return spec, min(h.Slots, max(roundValues/each, 1)), nil
}

// helloOptions returns whether a sound hello asks for packed lists, and its first few warnings.
func helloOptions(message []byte) (packed bool, caveats warning.List) {
	var h struct {
		Packed   bool
		Warnings []string
	}
	_ = json.Unmarshal(message, &h) // parseHello has checked it
	for _, text := range h.Warnings[:min(len(h.Warnings), 10)] {
		caveats.Addf(warning.Input, "%.1000s", text)
	}
	return h.Packed, caveats
}

func checkSpec(spec env.Spec) error {
	for _, size := range []struct {
		what     string
		n, limit int
	}{
		{"the observation's count", spec.Observation.Count, maxObservations},
		{"the action's count", spec.Action.Count, maxActions},
		{"the observation's length", spec.Observation.Dim(), maxDim},
		{"the action's length", spec.Action.Dim(), maxDim},
		{"the horizon", spec.Horizon, env.MaxHorizon},
	} {
		if size.n > size.limit {
			return limit.Errorf("%s is %d, and the limit is %d", size.what, size.n, size.limit)
		}
	}
	return spec.Validate()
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

// excerpt quotes the beginning of a message.
func excerpt(message []byte) string {
	const most = 120
	if len(message) > most {
		return fmt.Sprintf("%#q...", message[:most])
	}
	return fmt.Sprintf("%#q", message)
}
