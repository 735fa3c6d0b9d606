package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

// The values share long prefixes and outnumber the memo's entries.
func TestBlocksAndRowsGiveTheWrittenValues(t *testing.T) {
	for _, delimiter := range []string{",", "\t", ";"} {
		random := rand.New(rand.NewPCG(1, 2))
		lines, want := []string{"id" + delimiter + "x"}, map[int]float64{}
		for len(lines) < 20_000 {
			x := math.Float64frombits(math.Float64bits(-math.Sqrt2)+random.Uint64N(3000)) * []float64{1, 1e-200, -1}[random.IntN(3)]
			text := strconv.FormatFloat(x, 'g', -1, 64)
			switch random.IntN(1000) {
			case 0:
				lines = append(lines, "")
			case 1:
				lines = append(lines, delimiter)
			case 2:
				text = `"` + text + `"`
			case 3:
				text += "\u00a0"
			}
			lines = append(lines, fmt.Sprint(len(lines)+1, delimiter, text))
			want[len(lines)] = x
		}
		r, err := NewReader(strings.NewReader(strings.Join(lines, "\n")), "table")
		if err != nil {
			t.Fatal(err)
		}
		check := func(row int, id int64, x float64) {
			if id != int64(row) || x != want[row] {
				t.Fatalf("%q row %d: got %d and %v; want %v", delimiter, row, id, x, want[row])
			}
			delete(want, row)
		}
		inBlocks := 0
		for {
			if b := r.Peek(); b != nil {
				ids, xs := make([]int64, b.Len()), make([]float64, b.Len())
				if !b.Digits(0, ids) || !b.Floats(1, xs) || b.Digits(1, make([]int64, 1)) {
					t.Fatalf("%q: the block at row %d is misjudged", delimiter, b.Row())
				}
				for i := range ids {
					check(b.Row()+i, ids[i], xs[i])
				}
				inBlocks += b.Len()
				b.Skip()
				continue
			}
			if !r.Next() {
				break
			}
			id, _ := r.Int(0)
			x, _ := r.Float(1)
			check(r.Row(), id, x)
		}
		if r.Err() != nil || len(want) > 0 || inBlocks < 10_000 {
			t.Errorf("%q: %v, with %d rows unread and %d in blocks", delimiter, r.Err(), len(want), inBlocks)
		}
	}
}

func TestBlockDigitsOfEveryLength(t *testing.T) {
	cells := []string{"0", "00", "09", "/", ":", "1:", "/1", "1\xb1", "1234567x", `"12"`, `" 12"`, " 12", ""}
	for n := 1; n <= 19; n++ {
		cells = append(cells, "1234567890123456789"[:n], strings.Repeat("9", n), "1"+strings.Repeat("0", n-1))
	}
	for _, cell := range cells {
		r, err := NewReader(strings.NewReader("a,b\n"+strings.Repeat("1,1\n", aheadRows)+strings.Repeat("1,"+cell+"\n", 100)), "table")
		if err != nil {
			t.Fatal(err)
		}
		for range aheadRows {
			r.Next()
		}
		var got [1]int64
		ok := r.Peek().Digits(1, got[:])
		r.Next()
		if want, wantOK := r.Digits(1); ok != wantOK || ok && got[0] != want {
			t.Errorf("%q: got %d, %v; want %d, %v", cell, got[0], ok, want, wantOK)
		}
	}
}
