package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/simopt"
)

// drawsPerRequest keeps a reply far below the limits on its size and time.
const drawsPerRequest = 10_000

// maxProgramCoordinates keeps the matrices of newton and mps small.
const maxProgramCoordinates = 1000

func optimizeExecEntry() OptimizeEntry {
	return OptimizeEntry{
		Entry: programEntry("your own simulator in any language, which speaks lines of JSON"),
		New: func(ctx context.Context, v Values) (OptimizeProblem, error) {
			var hello optimizeHello
			p, err := startProgram(ctx, v, "optimize", &hello)
			if err != nil {
				return OptimizeProblem{}, err
			}
			domain, err := hello.domain()
			if err != nil {
				err = p.Fail(fmt.Errorf("its hello: %w", err))
				_ = p.Close()
				return OptimizeProblem{}, err
			}
			return OptimizeProblem{Domain: domain, Names: hello.Names, Simulator: programSimulator{p}, Close: p.Close}, nil
		},
	}
}

type optimizeHello struct {
	Low     []float64   `json:"low"`
	High    []float64   `json:"high"`
	Polygon [][]float64 `json:"polygon"`
	Start   []float64   `json:"start"`
	Names   []string    `json:"names"`
}

func (h optimizeHello) domain() (domain simopt.Domain, err error) {
	switch {
	case len(h.Low) > maxProgramCoordinates:
		return domain, fmt.Errorf("it has %d coordinates, and the limit is %d", len(h.Low), maxProgramCoordinates)
	case h.Polygon != nil && h.Low == nil && h.High == nil:
		corners := make([][2]float64, len(h.Polygon))
		for i, c := range h.Polygon {
			if len(c) != 2 {
				return domain, fmt.Errorf("the polygon has the corner %v; each must be 2 numbers", c)
			}
			corners[i] = [2]float64(c)
		}
		polygon, err := simopt.NewPolygon(corners...)
		if err != nil {
			return domain, err
		}
		domain = polygon.Domain()
	case h.Polygon == nil && len(h.Low) > 0 && len(h.Low) == len(h.High):
		domain = simopt.Box{Low: h.Low, High: h.High}.Domain()
	default:
		return domain, errors.New(`it must have either "low" and "high", of equal length, or "polygon"`)
	}
	if h.Start != nil {
		if len(h.Start) != len(domain.Start) {
			return domain, fmt.Errorf("start has %d numbers for %d coordinates", len(h.Start), len(domain.Start))
		}
		domain.Start = h.Start
	}
	return domain, nil
}

// programSimulator asks a program for its draws.
type programSimulator struct{ program problemProgram }

func (s programSimulator) Simulate(_ context.Context, x []float64, random *rng.Stream, draws []float64) error {
	type request struct {
		Point []float64 `json:"point"`
		Count int       `json:"count"`
		Seed  uint64    `json:"seed"`
	}
	for part := range slices.Chunk(draws, drawsPerRequest) {
		got, err := s.program.draws(request{x, len(part), random.Uint64() >> 11})
		if err != nil {
			return err
		}
		if len(got) != len(part) {
			return s.program.Fail(fmt.Errorf(`its reply has %d "draws", but count was %d`, len(got), len(part)))
		}
		copy(part, got)
	}
	return nil
}
