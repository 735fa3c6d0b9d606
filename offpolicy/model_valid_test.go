package offpolicy

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestValidMasses(t *testing.T) {
	// The function -0.1, 0.6, 0.3, 1.2 on widths 1, 1, 2, 1 pools its middle to 0.4.
	got, change := validMasses([]float64{0, 1, 2, 4, 5}, []float64{-0.1, 0.7, -0.3, 0.9, -0.2})
	if want := []float64{0, 0.4, 0, 0.6, 0}; !floats.EqualApprox(got, want, 1e-12) || math.Abs(change-0.2) > 1e-12 {
		t.Errorf("got %v with change %v, want %v with 0.2", got, change, want)
	}
}
