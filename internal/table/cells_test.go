package table

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func cellOf(t *testing.T, text string) *Reader {
	t.Helper()
	r := mustRead(t, "k\tx\n0\t"+text+"\n", "x")
	if !r.Next() {
		t.Fatal(r.Err())
	}
	return r
}

func TestCells(t *testing.T) {
	for text, want := range map[string]string{
		"3": "3", "3.0": "3", "3,00": "3", "3.000000000000000000e+00": "3", "−2.0": "-2", "-0.0": "0", "30": "30",
		"007": "007", "12e3": "12e3", "1.10": "1.10", "+1": "+1", "(1)": "(1)", `" a b "`: "a b", "e\u0301": "é",
		"123456789012345678901234567890.0": "123456789012345678901234567890",
	} {
		if got, err := cellOf(t, text).Label(1); got != want || err != nil {
			t.Errorf("Label(%q) = %q, %v; want %q", text, got, err, want)
		}
	}
	for text, want := range map[string]int64{"3.0": 3, "-1e3": -1000, "9007199254740993.0": 1<<53 + 1} {
		if got, err := cellOf(t, text).Int(1); got != want || err != nil {
			t.Errorf("Int(%q) = %d, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{"3.5": "whole", "1e19": "too large", "1e30": "too large", "": "empty"} {
		_, err := cellOf(t, text).Int(1)
		wantError(t, err, want)
	}
	for text, want := range map[string]bool{"TRUE": true, "No": false, "1.0": true, "0": false} {
		if got, err := cellOf(t, text).Bool(1); got != want || err != nil {
			t.Errorf("Bool(%q) = %t, %v", text, got, err)
		}
	}
	_, err := cellOf(t, "2").Bool(1)
	wantError(t, err, "must be 0, 1")
}

type listSource []record

func (s *listSource) next() (record, error) {
	if len(*s) == 0 {
		return record{}, io.EOF
	}
	r := (*s)[0]
	*s = (*s)[1:]
	return r, nil
}

func TestTypedCells(t *testing.T) {
	rows := listSource{{1, []cell{{number: 3, typed: true}, {number: math.NaN(), typed: true}}}}
	r := newReader(&rows, "f", []string{"x", "y"}, false)
	r.Next()
	x, _ := r.Float(0)
	n, _ := r.Int(0)
	if label, _ := r.Label(0); x != 3 || n != 3 || label != "3" {
		t.Errorf("got %v, %v, %q", x, n, label)
	}
	_, err := r.Float(1)
	wantError(t, err, "not a finite number")
}

func FuzzNumbersMatchStrconv(f *testing.F) {
	for _, text := range []string{"0.1", "-123456789.012345", "9007199254740993", "1e-320", ".5", "5.", "-0", "1e", "-"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, _, ok := parsePlain([]byte(text))
		if !ok {
			return
		}
		want, err := strconv.ParseFloat(text, 64)
		var n numeral
		scanned := n.scan([]byte(text))
		if slow, _ := n.float(); err != nil || !scanned || got != want || slow != want {
			t.Fatalf("%q: fast %v, slow %v, want %v (%v)", text, got, slow, want, err)
		}
	})
}

func TestRowsDoNotAllocate(t *testing.T) {
	r := mustRead(t, "a,b,c,d,e\n"+strings.Repeat("s1,-3,0.12345678901234567,true,5%\n\"s 2\",4.0,1e-3,0,\"1,234.5\"\n", 3000))
	read := func() {
		for range 2000 {
			r.Next()
			_, a := r.Label(0)
			_, b := r.Int(1)
			_, c := r.Float(2)
			_, d := r.Bool(3)
			if _, e := r.Float(4); a != nil || b != nil || c != nil || d != nil || e != nil {
				t.Fatal(a, b, c, d, e)
			}
		}
	}
	if n := testing.AllocsPerRun(2, read); n != 0 {
		t.Errorf("%v allocations in 2000 rows", n)
	}
}

func TestSortLabels(t *testing.T) {
	for _, want := range [][]string{{"-10", "-2", "0", "007", "9", "10", "99999999999999999999"}, {"10", "9", "a"}} {
		got := slices.Clone(want)
		slices.Reverse(got)
		if SortLabels(got); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestNormalize(t *testing.T) {
	for _, p := range [][]float64{{0.333, 0.333, 0.333}, {0.33, 0.33, 0.33}, slices.Repeat([]float64{0.167}, 6)} {
		if err := Normalize(p); err != nil || math.Abs(p[0]*float64(len(p))-1) > 1e-15 {
			t.Errorf("got %v, %v", p, err)
		}
	}
	if err := Normalize([]float64{0.0833, 0.917}); err != nil {
		t.Error(err)
	}
	if p := []float64{0.5, 0.5 + 1e-13}; Normalize(p) != nil || p[0] != 0.5 {
		t.Errorf("a sum this near 1 was rescaled: %v", p)
	}
	for want, p := range map[string][]float64{
		"sum to 1.02,": {0.003, 0.097, 0.12, 0.80}, "sum to 0.9,": {0.3, 0.3, 0.3}, "sum to 0.99,": {0.5, 0.49},
		"sum to 0,": {0, 0}, "-0.5": {1.5, -0.5}, "NaN": {math.NaN()}, "no probabilities": nil,
	} {
		wantError(t, Normalize(p), want)
	}
}

// BenchmarkRead parses a column with Reader, and with encoding/csv for scale.
func BenchmarkRead(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	data := []byte("episode,step,propensity,reward\n")
	for i := range 500_000 {
		data = fmt.Appendf(data, "%d,%d,%.4f,%g\n", i/10, i%10, random.Float64(), random.NormFloat64())
	}
	b.Run("table", func(b *testing.B) {
		b.SetBytes(int64(len(data)))
		for b.Loop() {
			r, err := NewReader(bytes.NewReader(data), "f.csv")
			for err == nil && r.Next() {
				_, err = r.Float(3)
			}
			if err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("encoding-csv", func(b *testing.B) {
		b.SetBytes(int64(len(data)))
		for b.Loop() {
			r := csv.NewReader(bytes.NewReader(data))
			r.ReuseRecord = true
			for row, err := r.Read(); err == nil; row, err = r.Read() {
				_, _ = strconv.ParseFloat(row[3], 64)
			}
		}
	})
}
