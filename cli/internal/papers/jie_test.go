package papers

import (
	"math"
	"testing"
)

func TestJieValuesAndOptima(t *testing.T) {
	r, err := runTriangles(t.Context(), Options{Seed: 1, Quick: true})
	if err != nil {
		t.Fatal(err)
	}
	// From adaptive quadrature of the definition.
	for i, want := range []float64{2.04347, 2.00529, 1.81087, 1.15563} {
		row := r.Tables[0].Rows[i]
		if math.Abs(row[4].(float64)-want) > 1e-5 || math.Abs(row[6].(float64)-row[5].(float64)) > 0.025 {
			t.Errorf("got %v; want a CPT of %v, and the last two alike", row, want)
		}
	}
	for i, want := range [][2]float64{{0.5, 6}, {2.5, 2}, {-1, 5}, {1, 1}} { // the paper's
		if row := r.Tables[1].Rows[i]; math.Hypot(row[2].(float64)-want[0], row[3].(float64)-want[1]) > 1e-9 {
			t.Errorf("got %v; want the maximum at %v", row, want)
		}
	}
}

func TestJieEstimatorConverges(t *testing.T) {
	r, err := runJieEstimator(t.Context(), Options{Seed: 1, Quick: true})
	if err != nil {
		t.Fatal(err)
	}
	rows := r.Tables[0].Rows
	if first, last := rows[0][3].(float64), rows[len(rows)-1][3].(float64); !(last < first/3) {
		t.Errorf("100 times the samples take the error from %v to %v; want about a tenth", first, last)
	}
}
