package table

import (
	"slices"
	"strings"
	"testing"
)

// aboveNotes reads the column x, and returns the line of the notes too.
func aboveNotes(text string) (values []float64, line int, _ error) {
	r, err := Options{Want: []string{"x"}, EndAtNotes: true}.Read(strings.NewReader(text), "f.csv")
	if err != nil {
		return nil, 0, err
	}
	column, err := r.Require("x")
	for err == nil && r.Next() {
		var value float64
		value, err = r.Float(column)
		values = append(values, value)
	}
	if err != nil {
		return nil, 0, err
	}
	return values, r.NotesRow(), r.Err()
}

const dated, named, alone = "day,x\n2024-01-02,1.5\n2024-01-03,2.5\n", "fund,x\nAcme Inc,1.5\nBig Co,2.5\n", "x\n1.5\n2.5\n"

func TestNotesEndATable(t *testing.T) {
	for _, table := range []string{dated, named, alone} {
		for below, want := range map[string]int{
			"":                                    0,
			"Copyright 2024 A. Author\n":          4,
			"Source: Bloomberg, 2024\n":           4,
			"\nAll rights reserved\nAsk, first\n": 5,
			"\n© 2024\n":                          5,
			"\nAnnual returns\nyear,x\n2023,9\n":  5,
			"\nAnnual\nyear,a,b,c\n" + strings.Repeat("2023,9,9,9\n", 300): 5,
		} {
			if got, line, err := aboveNotes(table + below); err != nil || line != want || !slices.Equal(got, []float64{1.5, 2.5}) {
				t.Errorf("%.80q: got %v, notes at %d, %v", table+below, got, line, err)
			}
		}
	}
}

func TestAFaultyRowIsNoNote(t *testing.T) {
	for _, text := range []string{
		alone + "oops\n", alone + "\noops\n3\n", alone + "no data\n3\n", alone + "about 1.5\n", alone + "#N/A\n",
		named + "Third Co,\n", named + "Third Co,no data\n", named + "Total,4\n\nSource: the desk\n",
		dated + "2024-01-04,no data\n", dated + "market closed\n2024-01-05,1\n", dated + "Total,4\n", dated + dated, dated + "\n" + dated,
	} {
		if got, line, err := aboveNotes(text); err == nil {
			t.Errorf("%q: got %v, notes at %d", text, got, line)
		}
	}
	if _, err := floats(dated+"Copyright 2024 A. Author\n", "x"); err == nil {
		t.Error("notes ended a table whose caller would not tell of them")
	}
}

func TestRowsOfLabelsAreNoLevelsOfAHeader(t *testing.T) {
	for _, text := range []string{"a,b,c\nstart,go,go\n1,go,stay\n", "Gains,by,day\na,b,c\n1,2,3\n", "a,b,c\nfirst,,\n1,2,3\n"} {
		if got := mustRead(t, text, "a").Columns(); !slices.Equal(got, []string{"a", "b", "c"}) {
			t.Errorf("%q: got %q", text, got)
		}
	}
}

func TestTruthValuesAreNumbers(t *testing.T) {
	if got, err := floats("True\nFALSE\ntrue\n", ""); err != nil || !slices.Equal(got, []float64{1, 0, 1}) {
		t.Errorf("got %v, %v", got, err)
	}
	_, err := floats("x\n0.5\nTrue\n", "x")
	wantError(t, err, "not a number")
}

// FuzzNotes checks that ending at notes changes no row above them.
func FuzzNotes(f *testing.F) {
	f.Add(dated + "\nAnnual returns\nyear,x\n2023,9\n")
	f.Add("Price,x,y\nTicker,A,A\nDate,,\n2024-01-02,1,2\n")
	f.Fuzz(func(t *testing.T, text string) {
		got, line, err := aboveNotes(text)
		if whole, wholeErr := floats(text, "x"); err == nil && wholeErr == nil &&
			(len(got) > len(whole) || !slices.Equal(got, whole[:len(got)]) || line == 0 && len(got) < len(whole)) {
			t.Errorf("got %v with notes at %d, and %v without", got, line, whole)
		}
	})
}
