package table

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/testkit/must"
)

const mixedLines = `{"id": 9007199254740993, "gain": 1.234, "state": [0.1, 2], "who": "'=a\u00e9"}

{"state": null, "gain": -2e-1, "id": 9007199254740995.0, "info": {"ok": true}}
{}
`

func TestJSONLines(t *testing.T) {
	for _, text := range []string{mixedLines, zipped(mixedLines), byteOrderMark + strings.ReplaceAll(mixedLines, "\n", "\r\n")} {
		r := mustRead(t, text)
		got := []string{strings.Join(r.Columns(), "|")}
		for r.Next() {
			cells := make([]string, len(r.Columns()))
			for i := range cells {
				cells[i], _ = r.Label(i) // "" if empty
			}
			got = append(got, strings.Join(cells, "|"))
		}
		want := []string{"id|gain|state_0|state_1|who|info_ok", "9007199254740993|1.234|0.1|2|'=aé|", "9007199254740995|-0.2||||true", "|||||"}
		if r.Err() != nil || r.Row() != 4 || !slices.Equal(got, want) {
			t.Errorf("got %q to row %d (%v)", got, r.Row(), r.Err())
		}
	}
}

func TestLateKey(t *testing.T) {
	r := mustRead(t, strings.Repeat(`{"a":"x"}`+"\n", 3*aheadRows)+`{"late":5}`)
	late, sum := must.Get(r.Require("late")), 0.0
	for r.Next() {
		if !r.Empty(late) {
			sum += must.Get(r.Float(late))
		}
	}
	if sum != 5 || !slices.Equal(r.Numeric(), []int{late}) {
		t.Errorf("sum %v, numeric columns %v", sum, r.Numeric())
	}
}

func TestBadJSONLines(t *testing.T) {
	for line, want := range map[string]string{
		`{"x":null}`: "x is empty", `{"y":1}`: "x is empty", `{"x":NaN}`: "not a finite", `{"x":-Infinity}`: "not a finite",
		`{"x":1e999}`: "too large", `{"x":1,"x":2}`: "two values", `{"x":1,5}`: "quoted key", `{"x":1`: "a comma or }",
		`{"x":1}{"x":2}`: "line's end", `{"x":"1`: "string", `{"x":01}`: "a value", `[1]`: "expected {",
		`{"x":` + strings.Repeat("[", 99): "nested deeper", `{"x":"` + strings.Repeat("a", maxLine): "longer than",
	} {
		_, err := floats(`{"x":1}`+"\n"+line, "x")
		if err == nil || !strings.Contains(err.Error(), "row 2: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30s: got %v, want %q", line, err, want)
		}
	}
	if _, err := floats("// note\n"+mixedLines, "gain"); err == nil || !strings.Contains(err.Error(), "row 1: expected {") {
		t.Errorf("got %v", err)
	}
}

func FuzzScannerMatchesJSON(f *testing.F) {
	for line := range strings.Lines(mixedLines) {
		f.Add(strings.TrimSpace(line))
	}
	f.Fuzz(func(t *testing.T, line string) {
		if !strings.HasPrefix(line, "{") || len(line) > maxPath/2 || strings.Count(line, "[")+strings.Count(line, "{") >= maxDepth ||
			strings.ContainsFunc(line, func(r rune) bool { return r < ' ' || r == 'N' || r == 'I' }) {
			return // the limits, and what the scanner allows beyond JSON
		}
		s := jsonScanner{visit: func([]byte, jsonKind, []byte) error { return nil }}
		if err := s.scan([]byte(line)); (err == nil) != json.Valid([]byte(line)) {
			t.Fatalf("%q: %v", line, err)
		}
	})
}
