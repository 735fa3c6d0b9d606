package simopt_test

import (
	"math"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/rng"
	"github.com/riskgym/riskgym/simopt"
)

// A point p of a convex set is the nearest to x exactly if no corner c has
// (x − p)·(c − p) > 0.
func TestPolygonProjectsToTheNearestPoint(t *testing.T) {
	corners := [][2]float64{{0, 0}, {0, 1}, {0, 2}, {1, 2}, {5, 0}, {0, 0}} // clockwise, closed, with a straight corner
	polygon, err := simopt.NewPolygon(corners...)
	if err != nil {
		t.Fatal(err)
	}
	random := rng.New(1)
	for range 5000 {
		x, y := 2+4*random.NormFloat64(), 1+4*random.NormFloat64()
		p := []float64{x, y}
		if err := polygon.Project(p); err != nil {
			t.Fatal(err)
		}
		worst := max(-p[0], -p[1], p[1]-2, p[0]+2*p[1]-5)
		for _, c := range corners {
			worst = max(worst, (x-p[0])*(c[0]-p[0])+(y-p[1])*(c[1]-p[1]))
		}
		if !(worst < 1e-12) {
			t.Fatalf("(%v, %v) goes to %v, which is outside or not the nearest", x, y, p)
		}
	}
}

func TestPolygonRefusesOtherShapes(t *testing.T) {
	for _, c := range []struct {
		want    string
		corners [][2]float64
	}{
		{"at least 3", [][2]float64{{0, 0}, {1, 1}, {0, 0}}},
		{"area", [][2]float64{{0, 0}, {1, 1}, {2, 2}}},
		{"must be finite", [][2]float64{{0, 0}, {1, 0}, {0, math.NaN()}}},
		{"not convex", [][2]float64{{0, 0}, {4, 0}, {1, 1}, {0, 4}}},
		{"not convex", [][2]float64{{0, 3}, {2, -3}, {-3, 1}, {3, 1}, {-2, -3}}},
	} {
		if _, err := simopt.NewPolygon(c.corners...); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v gives %v; want %q", c.corners, err, c.want)
		}
	}
}
