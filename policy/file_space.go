package policy

import (
	"math"

	"github.com/riskgym/riskgym/env"
)

// fileSpace is a space in JSON, where null stands for an infinite bound.
type fileSpace struct {
	Count  int        `json:"count,omitempty"`
	Labels []string   `json:"labels,omitempty"`
	Low    []*float64 `json:"low,omitempty"`
	High   []*float64 `json:"high,omitempty"`

	Features []fileFeature `json:"features,omitempty"`
}

type fileFeature struct {
	Name    string   `json:"name"`
	Kind    string   `json:"kind"`
	Fill    float64  `json:"fill,omitempty"`
	Missing bool     `json:"missing,omitempty"`
	Levels  []string `json:"levels,omitempty"`
	Pooled  bool     `json:"pooled,omitempty"`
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
	var features []fileFeature
	for _, f := range s.Features {
		features = append(features, fileFeature(f))
	}
	return fileSpace{s.Count, s.Labels, encode(s.Low), encode(s.High), features}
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
	var features []env.Feature
	for _, f := range s.Features {
		features = append(features, env.Feature(f))
	}
	return env.Space{Count: s.Count, Labels: s.Labels, Low: decode(s.Low, -1), High: decode(s.High, 1), Features: features}
}
