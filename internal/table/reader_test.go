package table

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/riskgym/riskgym/internal/limit"
)

// floats reads the named column, or the only numeric one if name is "".
func floats(text, name string) ([]float64, error) {
	r, err := Options{Want: []string{name}, Memory: limit.Budget{Bytes: 512 << 20}}.Read(iotest.HalfReader(strings.NewReader(text)), "f.csv")
	if err != nil {
		return nil, err
	}
	column := len(r.Columns()) - 1
	if name != "" {
		if column, err = r.Require(name); err != nil {
			return nil, err
		}
	} else if numeric := r.Numeric(); len(numeric) > 1 {
		return nil, r.Errorf("numeric columns %v", numeric)
	}
	var values []float64
	for r.Next() {
		value, err := r.Float(column)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, r.Err()
}

func zipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	w.Close()
	return b.String()
}

func wide(text string, bigEndian bool) string {
	var b []byte
	for _, u := range utf16.Encode([]rune(text)) {
		if bigEndian {
			u = u<<8 | u>>8
		}
		b = append(b, byte(u), byte(u>>8))
	}
	return string(b)
}

func mustRead(t testing.TB, text string, want ...string) *Reader {
	t.Helper()
	r, err := NewReader(strings.NewReader(text), "f.csv", want...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

const plain = "day,gain\nmon,0.05\ntue,-1.5\nwed,3\n"

// savedForms all hold 0.05, -1.5 and 3 in their last column.
var savedForms = map[string]string{
	"plain":              plain,
	"mark":               "\ufeff" + plain,
	"UTF-16LE":           wide("\ufeff"+plain, false),
	"UTF-16BE":           wide("\ufeff"+plain, true),
	"UTF-16 unmarked":    wide(plain, false),
	"Windows-1252":       "d\xe9but,gain\na,0.05\xa0\nb,\x961.5\nc,3\n",
	"CRLF":               strings.ReplaceAll(plain, "\n", "\r\n"),
	"CR":                 strings.ReplaceAll(plain, "\n", "\r"),
	"gzip":               zipped(wide("\ufeff"+plain, false)),
	"tabs":               strings.ReplaceAll(plain, ",", "\t"),
	"aligned":            "# day   gain\n  mon   0.05\n  tue  -1.5\n  wed   3  \n",
	"semicolons":         "day, UTC;gain\nmon;0,05\ntue;-1,5\nwed;3",
	"sep line":           "sep=;\nday;gain\nmon;0,05\ntue;-1,5\nwed;3",
	"trailing":           strings.ReplaceAll(plain, "\n", ",\n"),
	"trailing in rows":   "day,gain\nmon,0.05,\ntue,-1.5,\nwed,3,\n",
	"padded":             " Day , GAIN\u00a0\nmon , 0.05\ntue, \"-1.5\" \nwed,\u00a03\n",
	"title":              "\"Best\" days\n2024\n\n" + plain,
	"title with comma":   "Gains, daily\n\n" + plain,
	"padded title":       "Report,\n,\n" + plain,
	"notes":              "Seed,42\nSource,desk\n\n" + plain,
	"comment":            "# by day, in euros\n" + plain,
	"empty rows":         "\nday,gain\n\nmon,0.05\n,\ntue,-1.5\n \nwed,3\n\n",
	"index":              ",gain\n0,0.05\n1,-1.5\n2,3\n",
	"index read back":    "Unnamed: 0,gain\n0,0.05\n1,-1.5\n2,3\n",
	"quoted":             `"day","gain"` + "\n\"a\n" + `""b""","0.05"` + "\n" + `"c;d","-1.5"` + "\ne,3",
	"spellings":          "day,gain\na,5%\nb,−15E-1\nc,+3.\n",
	"accounts":           "day,gain\na,$0.05\nb,($1.50)\nc,３\n",
	"unused duplicate":   "x,x,gain\na,a,0.05\nb,b,-1.5\nc,c,3\n",
	"lone":               "gain\n0.05\n-1.5\n3\n",
	"lone with commas":   "gain\n0,05\n-1,5\n3\n",
	"lone with title":    "Gains, daily\n\"\"\ngain\n0,05\n-1,5\n3,0\n",
	"lone with trailing": "gain;\n0,05;\n-1,5;\n3;\n",
	"lone with percent":  "My report\ngain\n5 %\n-150 %\n300 %\n",
}

func TestSavedFormsReadAlike(t *testing.T) {
	for form, text := range savedForms {
		for _, name := range []string{"", "gain"} {
			if got, err := floats(text, name); err != nil || !slices.Equal(got, []float64{0.05, -1.5, 3}) {
				t.Errorf("%s, column %q: got %v, %v", form, name, got, err)
			}
		}
	}
}

func TestSeparatorsInNumbers(t *testing.T) {
	for text, want := range map[string][]float64{
		"1,5":                        {1.5},
		"0,123\n2,5\n":               {0.123, 2.5},
		"1,234\n2,5\n":               {1.234, 2.5},
		"1.234\n":                    {1.234},
		"1,234\n1,234.5\n":           {1234, 1234.5},
		"1,234,567\n12,34,567\n":     {1234567, 1234567},
		"a;x\nb;1.234\nb;1.234,5\n":  {1234, 1234.5},
		"a;x\nb;1.234\nb;0.5\n":      {1.234, 0.5},
		"a;x\nb;1\u202f234,5\n":      {1234.5},
		"a,x\nb,1'234.5\n":           {1234.5},
		"a,x\nb,\"1,5\"\n":           {1.5},
		"daily gain\n1 234\n2 500\n": {1234, 2500},
		",0\n0,1.5\n1,2.5\n":         {1.5, 2.5},
		",0\n0,1\n1,2\n":             {1, 2},
		"day,2024\n2024-01-02,1.5\n": {1.5},
	} {
		if got, err := floats(text, ""); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	long := zipped("x\n" + strings.Repeat("1.25\n", 400_000))
	for _, c := range []struct{ text, column, want string }{
		{"1,234\n", "", `row 1: the value is "1,234", which is ambiguous: write 1234 if`},
		{"a;x\nb;1,234\n", "x", `row 2: x is "1,234", which is ambiguous`},
		{"a;x\nb;1.234\n", "x", "ambiguous"},
		{"a;x\nb;1.234\nb;0,5\n", "x", "ambiguous"},
		{"x\n0.5\n1,234\n", "", "ambiguous"},
		{"x\n" + strings.Repeat("1.234\n", 2000) + "1,5\n", "", "row 2002: x is \"1,5\", but row 2 has"},
		{"x\n1\n\noops\n2\n", "", `row 4: x is "oops", which is not a number`},
		{"1\n2\nx\n3\n", "", "row 3"},
		{"x\noops\n2\n", "x", "row 2"},
		{"x\nNA\n2\n", "", "row 2"},
		{"x\nabout 1.5\n2\n", "", "row 2"},
		{"1.5x\n2\n", "", "row 1"},
		{"x\n\"\"\n2\n", "", "row 2: x is empty"},
		{"a,x\nb,\nc,2\n", "", "row 2: x is empty"},
		{"a,x\nb,oops\nc,2\n", "", "row 2"},
		{"a,x\n\"b\nc\",1\nd,NaN\n", "x", "row 4: x is \"NaN\", which is not a finite"},
		{"x\n1e999\n", "", "too large"},
		{"x\n0x10\n", "x", "not a number"},
		{"x\n1_0\n", "x", "not a number"},
		{"a,x\nb,1\nc\nd,2\n", "x", "row 3: the header has 2 columns but this row has 1"},
		{"a,x\nb,1,5\nc,2,5\n", "x", "row 2: the header has 2 columns but this row has 3"},
		{"a,x\nb,2\nc,4,5\n", "", "row 3: the header has 2 columns"},
		{"a,x\n1,2\n3\n4\n5\n", "x", "row 3"},
		{"a,x\nb,1\n\"c,2\nd,3\n", "x", "row 3: a quote"},
		{"a,x\n\"b,1\n\"c,2\n", "x", "row 2: a quote"},
		{"a,x\nb,1\nTotal,1\n\n", "x", `row 3: "Total" looks like a summary`},
		{"a,x\n2024-01-02,1\nMean,1\n", "x", "row 3"},
		{"x,x\n1,2\n", "x", `more than one column named "x"`},
		{"X,x_\n1,2\n", "x", "more than one column"},
		{"a,propensity_score\n1,2\n", "propensity", `its columns are "a", "propensity_score"; did you mean "propensity_score"?`},
		{"1.5,2\n2.5,3\n", "", "no header"},
		{"```csv\na,x\nb,1\nc,2\n```\n", "x", "row 5: the line is a Markdown fence"},
		{"```\n{\"x\":1}\n```\n", "x", "row 1: the line is a Markdown fence"},
		{"\n \n", "", "f.csv is empty"},
		{"PK\x03\x04", "", "cannot be unpacked"},
		{"\xd0\xcf\x11\xe0", "", "Excel"},
		{"\x00\x01\x00\x00\x02", "", "binary"},
		{zipped(plain)[:30], "", "cut short"},
		{long[:len(long)-20], "", "cut short"},
		{"x\n1\n" + strings.Repeat("1", maxLine+1), "", "row 3: the row is longer"},
		{strings.Repeat("a,", maxColumns) + "x\n" + strings.Repeat("1,", maxColumns) + "1\n", "x", "limit of 16384 columns"},
	} {
		if _, err := floats(c.text, c.column); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got error %v, want one with %q", c.text, err, c.want)
		}
	}
}

func TestHeaders(t *testing.T) {
	for text, want := range map[string][]string{
		"state,0,1\n0,0.5,0.5\n":               {"state", "0", "1"},
		"state,action\nhome,go\n\nwork,stay\n": {"state", "action"},
		"Plan\nstate;action\nhome;go\n":        {"state", "action"},
		"state,action\n":                       {"state", "action"},
		"state\nhome\nwork\n":                  {"state"},
		"2024 gains\n1\n":                      {"2024 gains"},
		"1\n2\n":                               {""},
	} {
		for _, names := range [][]string{nil, {"state"}} {
			if got := mustRead(t, text, names...).Columns(); !slices.Equal(got, want) {
				t.Errorf("%q with %q: got %q, want %q", text, names, got, want)
			}
		}
	}
	if i, ok := mustRead(t, "a,Next State,b\n1,2,3\n").Find("to", "next_state", "a"); i != 1 || !ok {
		t.Errorf("Find gave %d, %t", i, ok)
	}
}

func TestReadText(t *testing.T) {
	path := filepath.Join(t.TempDir(), "map")
	for _, text := range []string{"\ufeffé.\r\n\r\n.G\r", zipped(wide("\ufeffé.\n\n.G\n", true)), "\xe9.\n\n.G\n"} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := ReadShortText(path, 1<<20); got != "é.\n\n.G\n" || err != nil {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, text := range savedForms {
		f.Add(text)
	}
	f.Add(mixedLines)
	f.Add(zipped(mixedLines))
	f.Add(string(written(f, "t.parquet", 20)))
	f.Fuzz(func(t *testing.T, text string) {
		r, err := NewReader(strings.NewReader(text), "f.csv", "gain")
		if err != nil {
			return
		}
		defer r.Close()
		for last := 0; r.Next() && last < 1<<20; last = r.Row() {
			if r.Row() <= last {
				t.Fatalf("row %d follows row %d", r.Row(), last)
			}
			for i := range r.Columns() {
				x, floatErr := r.Float(i)
				if x-x != 0 {
					t.Fatalf("Float gave %v", x)
				}
				if n, err := r.Int(i); err == nil && floatErr == nil && float64(n) != x {
					t.Fatalf("%q is both %d and %v", r.Text(i), n, x)
				}
				if label, err := r.Label(i); err == nil && (label == "" || r.Empty(i)) {
					t.Fatalf("%q has the label %q", r.Text(i), label)
				}
			}
		}
	})
}

func TestADelimiterWithinQuotesIsNotChosen(t *testing.T) {
	const text = "id,value,note\na,1.5,\"few; use more\"\nb,2.5,\"few; use more\"\n"
	if got, err := floats(text, "value"); err != nil || !slices.Equal(got, []float64{1.5, 2.5}) {
		t.Errorf("got %v, %v; want 1.5 and 2.5", got, err)
	}
}
