// Package policywire has the messages of the policy protocol, which docs/protocol.md
// describes. Package policy/external asks with them, and the act command answers.
package policywire

import (
	"encoding/json"
	"math"

	"github.com/riskgym/riskgym/env"
)

// Version is that of the protocol.
const Version = 1

// Marker comes before each message from a program.
const Marker = "@@riskgym"

// Hello is a program's first message. A space that it leaves out is the problem's.
type Hello struct {
	Version     int    `json:"version"`
	Observation *Space `json:"observation,omitempty"`
	Action      *Space `json:"action,omitempty"`

	// Time and Return ask for those columns.
	Time   bool `json:"time,omitempty"`
	Return bool `json:"return,omitempty"`

	Warnings []string `json:"warnings,omitempty"`

	// Describe asks for the [Problem], after which the program says hello again.
	Describe bool `json:"describe,omitempty"`

	// Packed asks for every column of numbers as one packed list.
	Packed bool `json:"packed,omitempty"`

	// Squashed says that a Gaussian's draws go through tanh, scaled to the box.
	Squashed bool `json:"squashed,omitempty"`
}

// Problem is what a policy is to act in.
type Problem struct {
	Observation     *Space    `json:"observation"`
	Action          *Space    `json:"action"`
	ObservationForm *env.Form `json:"observation_form,omitempty"`
	ActionForm      *env.Form `json:"action_form,omitempty"`
	Logged          bool      `json:"logged,omitempty"`
}

// Unlogged is the label of a log's last action, which stands for all that it lacks.
const Unlogged = "(one that the log lacks)"

// ProblemOf describes an environment or a log.
func ProblemOf(s env.Spec, logged bool) Problem {
	s.Observation.Features = nil // the form describes them
	return Problem{SpaceOf(s.Observation), SpaceOf(s.Action), s.ObservationForm, s.ActionForm, logged}
}

// Request has an entry for each row in each of its columns.
type Request struct {
	Index   []int       `json:"index,omitempty"`
	Vector  [][]float64 `json:"vector,omitempty"`
	Allowed [][]bool    `json:"allowed,omitempty"` // a nil row allows all
	Time    []int       `json:"time,omitempty"`
	Return  []float64   `json:"return,omitempty"`
	Seed    []uint64    `json:"seed,omitempty"`
}

// Rows returns the length of the request's longest column.
func (r Request) Rows() int {
	return max(len(r.Index), len(r.Vector), len(r.Allowed), len(r.Time), len(r.Return), len(r.Seed))
}

// Reply answers a request, row by row.
type Reply struct {
	Probabilities [][]float64 `json:"probabilities,omitempty"`
	Mean          [][]float64 `json:"mean,omitempty"`
	Deviation     [][]float64 `json:"deviation,omitempty"`
	Action        []Action    `json:"action,omitempty"`
}

// Action is written as a list of numbers if it has a Vector, and otherwise as its Index.
type Action env.Action

// MarshalJSON implements [json.Marshaler].
func (a Action) MarshalJSON() ([]byte, error) {
	if a.Vector != nil {
		return json.Marshal(a.Vector)
	}
	return json.Marshal(a.Index)
}

// UnmarshalJSON implements [json.Unmarshaler].
func (a *Action) UnmarshalJSON(text []byte) error {
	if *a = (Action{}); text[0] == '[' {
		return json.Unmarshal(text, &a.Vector)
	}
	return json.Unmarshal(text, &a.Index)
}

// Space is an [env.Space] in a message, where an infinite bound is null.
type Space struct {
	Count  int        `json:"count,omitempty"`
	Labels []string   `json:"labels,omitempty"`
	Low    []*float64 `json:"low,omitempty"`
	High   []*float64 `json:"high,omitempty"`

	Features []env.Feature `json:"features,omitempty"` // only in a hello, where they stand for bounds that are left out
}

// SpaceOf returns s as a message has it.
func SpaceOf(s env.Space) *Space {
	return &Space{Count: s.Count, Labels: s.Labels, Low: nullable(s.Low), High: nullable(s.High), Features: s.Features}
}

// Space returns what s describes. Labels stand for a count that is left out.
func (s *Space) Space() env.Space {
	space := env.Space{Count: s.Count, Low: bounds(s.Low, math.Inf(-1)), High: bounds(s.High, math.Inf(1))}
	if len(s.Features) > 0 {
		if space.Features = s.Features; space.Dim() == 0 {
			space = env.Named(s.Features...)
			space.Count = s.Count
		}
	}
	if len(s.Labels) > 0 {
		space.Labels = s.Labels
	}
	if s.Count == 0 {
		space.Count = len(s.Labels)
	}
	return space
}

func nullable(bounds []float64) (all []*float64) {
	for _, bound := range bounds {
		if all = append(all, &bound); math.IsInf(bound, 0) {
			all[len(all)-1] = nil
		}
	}
	return all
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
