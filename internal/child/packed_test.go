package child

import (
	"slices"
	"strings"
	"testing"
)

// The samples come from Python's struct and base64.
func TestPackedLists(t *testing.T) {
	var p Packer
	if got, want := string(p.Append([]byte("x"), []float64{0.1, -2})), `x"float64:mpmZmZmZuT8AAAAAAAAAwA=="`; got != want {
		t.Errorf("got %s; want %s", got, want)
	}
	for text, want := range map[string][]float64{
		"float64:mpmZmZmZuT8AAAAAAAAAwA==": {7, 0.1, -2},
		"float32:AACAPwAAAMA=":             {7, 1, -2},
		`int32:AQAAAP7\/\/\/8=`:            {7, 1, -2},
		"uint8:Af8=":                       {7, 1, 255},
		"uint8:":                           {7},
	} {
		if got, err := p.Unpack([]float64{7}, []byte(text), 2); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v; want %v", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		"uint8": "must begin with", "int8:AA==": "must begin with", "uint8:A!==": "illegal base64",
		"float32:Af8=": "2 bytes, and each float32 takes 4", "uint8:AAAA": "3 numbers",
	} {
		if _, err := p.Unpack(nil, []byte(text), 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want %s", text, err, want)
		}
	}
}
