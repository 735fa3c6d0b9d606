package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
)

func Example() {
	svg, err := Chart{
		Title: "Loss < 1",
		X:     Axis{Label: "episodes", Log: true},
		Lines: []Line{{Name: "pgcpt", X: []float64{10, 100}, Y: []float64{0.9, 0.4}}},
	}.SVG()
	fmt.Println(bytes.Contains(svg, []byte("Loss &lt; 1")), err)
	// Output: true <nil>
}

// everything has each kind of series, with the text and three values everywhere.
func everything(text string, v []float64, log bool) Chart {
	return Chart{
		Title: text, X: Axis{Label: text, Log: log, Categories: []string{text, text, text}}, Y: Axis{Label: text, Log: log},
		Heat:       &Heat{Name: text, X: v, Y: v, Z: [][]float64{v, v, v}},
		Histograms: []Histogram{{Name: text, Edges: v, Y: v[1:]}},
		Bars:       []Bars{{Name: text, Y: v, Low: v, High: v}},
		Lines:      []Line{{Name: text, X: v, Y: v, Low: v, High: v, Markers: true}},
		Points:     []Points{{Name: text, X: v, Y: v, Low: v, High: v}},
		Marks:      []Mark{{Name: text, X: v[0]}},
	}
}

// texts parses the SVG, fails on all but plain drawing, and returns its text.
func texts(t *testing.T, c Chart) (found []string) {
	t.Helper()
	svg, err := c.SVG()
	if err != nil {
		t.Fatal(err)
	}
	for decoder := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			found = append(found, string(token))
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "title", "g", "path", "text"}, token.Name.Local) {
				t.Errorf("the SVG has a %s", token.Name.Local)
			}
			for _, bad := range []string{"NaN", "Inf", "url(", "href"} {
				if attributes := fmt.Sprint(token.Attr); strings.Contains(attributes, bad) {
					t.Fatalf("the SVG has %s", attributes)
				}
			}
		}
	}
}

func TestTextStaysText(t *testing.T) {
	for text, want := range map[string]string{
		`</text><b x="1.23456">&'`: `</text><b x="1.23456">&'`,
		"a\x00b\nc\uffff\xff":      "a b c \ufffd",
		`$\alpha{ 風险`:              `$\alpha{ 風险`,
	} {
		count := 0
		for _, got := range texts(t, everything(text, []float64{1, 2, 3}, false)) {
			if got == want {
				count++
			}
		}
		if count != 13 { // the title twice, two labels, three categories and six names
			t.Errorf("%q appears %d times; want 13", want, count)
		}
	}
}

func TestAnyNumbersAreDrawn(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, v := range [][]float64{
		{nan, nan, nan}, {1, nan, 3}, {-inf, 1, inf}, {0, 0, 0}, {5, 5, 5}, {-3, -2, -1},
		{-1e300, 1e-300, 1e300}, {math.MaxFloat64, 5e-324, 0}, {1, 1 + 1e-15, 1}, {1e-300, 1e-300, 1e-300},
	} {
		for _, log := range []bool{false, true} {
			c := everything("a", v, log)
			texts(t, c)
			c.Bars, c.X.Categories, c.Heat, c.Histograms = nil, nil, nil, nil
			texts(t, c)
			c.Y.Min, c.Y.Max = 1, 2
			texts(t, c)
		}
	}
	texts(t, Chart{})
}

func TestTicksAreRound(t *testing.T) {
	for want, axis := range map[string]Axis{
		"0 0.2 0.4 0.6 0.8 1":         {Max: 1},
		"1000.01 1000.015 1000.02":    {Min: 1000.0055, Max: 1000.0215},
		"1 2 5 10 20":                 {Min: 1, Max: 30, Log: true},
		"0.001 0.01 0.1 1 10":         {Min: 0.001, Max: 30, Log: true},
		"-20000 -10000 0 10000 20000": {Min: -2e4, Max: 2e4},
	} {
		var got []string
		for _, tick := range axis.ticks(axis.Min, axis.Max) {
			got = append(got, tick.Label)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got the ticks %v; want %s", got, want)
		}
	}
}

func TestMismatchedSeriesAreRefused(t *testing.T) {
	one := []float64{1}
	for _, c := range []Chart{
		{Lines: []Line{{X: one}}}, {Points: []Points{{X: one, Y: one, Low: one}}}, {Bars: []Bars{{Y: one}}},
		{Histograms: []Histogram{{Edges: one, Y: one}}}, {Heat: &Heat{Y: one}}, {Width: math.NaN()},
	} {
		if _, err := c.SVG(); err == nil {
			t.Errorf("%+v was drawn", c)
		}
	}
}
