package program

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

func TestHello(t *testing.T) {
	for message, want := range map[string]string{
		`{"version": 1, "kind": "optimize", "low": [null, 1]}`: "",
		`{"version": 2, "kind": "optimize", "new": 1}`:         `"version": 1`,
		`{"version": 1, "kind": "select"}`:                     `"kind": "optimize"`,
		`{"version": 1, "kind": "optimize", "lo": [1]}`:        `unknown field "lo"`,
		`{"error": "no licence"}`:                              "reports: no licence",
	} {
		var hello struct{ Low []*float64 }
		check(t, message, decodeHello([]byte(message), "optimize", &hello), want)
	}
}

func TestReply(t *testing.T) {
	for message, want := range map[string]string{
		`{"draws": [1, 2]}`:             "",
		`{"draws": [1, NaN]}`:           "holds NaN",
		`{"draws": [-Infinity]}`:        "holds -Infinity",
		`{"draws": [1, null]}`:          "draws holds null",
		`{"draws": [1e999]}`:            "draws cannot hold a JSON number 1e999",
		`{"draws": 1}`:                  "draws cannot hold a JSON number",
		`{"draws": [1]} {}`:             "not a JSON object",
		`{"Draws": [1, null]}`:          "Draws holds null",
		`{"draws": [1], "error": null}`: "",
		`null`:                          "not a JSON object",
		`{"draws": [], "error": "x"}`:   "reports: x",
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

// FuzzMessage wants every accepted draw to be a number that the message holds, in
// a hello and in a reply alike.
func FuzzMessage(f *testing.F) {
	f.Add(`{"draws": [1, -2e3], "density": null, "error": null}`)
	f.Add(`{"version": 1, "kind": "select", "draws": [0.5], "density": 2}`)
	f.Add(`{"Draws": [1, null], "draws": [NaN]}`)
	f.Fuzz(func(t *testing.T, message string) {
		type body struct {
			Draws   []float64 `json:"draws"`
			Density *float64  `json:"density"`
		}
		var hello, reply body
		for got, err := range map[*body]error{&hello: decodeHello([]byte(message), "select", &hello), &reply: decodeReply([]byte(message), &reply)} {
			var keys map[string]any
			switch {
			case err != nil && len(err.Error()) > 20_000:
				t.Errorf("the error has %d bytes", len(err.Error()))
			case err != nil:
			case json.Unmarshal([]byte(message), &keys) != nil:
				// Only a number out of range, under a key that is given again, gets here.
				if !json.Valid([]byte(message)) {
					t.Error("took what is not JSON")
				}
			case keys == nil || keys["error"] != nil:
				t.Error("took null, or an error")
			default:
				sent := len(got.Draws) == 0
				for key, value := range keys {
					list, _ := value.([]any)
					sent = sent || strings.EqualFold(key, "draws") && slices.EqualFunc(list, got.Draws, func(a any, b float64) bool { return a == b })
				}
				if !sent {
					t.Errorf("read %v, which was not sent", got.Draws)
				}
			}
		}
	})
}
