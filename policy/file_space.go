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
