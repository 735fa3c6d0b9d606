package program

import (
	"strings"
	"testing"
)

func TestHello(t *testing.T) {
	for message, want := range map[string]string{
		`{"version": 1, "kind": "optimize", "low": [null, 1]}`: "",
		`{"version": 2, "kind": "optimize", "new": 1}`:         `"version": 1`,
		`{"version": 1, "kind": "select"}`:                     `"kind": "optimize"`,
		`{"version": 1, "kind": "optimize", "lo": [1]}`:        `unknown field "lo"`,
		`{"error": "no licence"}`:                              "reported: no licence",
	} {
		var hello struct{ Low []*float64 }
		check(t, message, decodeHello([]byte(message), "optimize", &hello), want)
	}
}

func TestReply(t *testing.T) {
	for message, want := range map[string]string{
		`{"draws": [1, 2]}`:           "",
		`{"draws": [1, NaN]}`:         "holds NaN",
		`{"draws": [-Infinity]}`:      "holds -Infinity",
		`{"draws": [1, null]}`:        "draws holds null",
		`{"draws": [1e999]}`:          "draws cannot hold a JSON number 1e999",
		`{"draws": 1}`:                "draws cannot hold a JSON number",
		`{"draws": [1]} {}`:           "not a JSON object",
		`null`:                        "not a JSON object",
		`{"draws": [], "error": "x"}`: "reported: x",
	} {
		var reply struct {
			Draws []float64 `json:"draws"`
		}
		check(t, message, decodeReply([]byte(message), &reply), want)
	}
}

func check(t *testing.T, message string, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || (err != nil && !strings.Contains(err.Error(), want)) {
		t.Errorf("%s gives %v; want %q", message, err, want)
	}
}
