package warning_test

import (
	"slices"
	"testing"

	"github.com/riskgym/riskgym/warning"
)

func TestMergedGivesOneForEachCauseTheGravestFirst(t *testing.T) {
	var all warning.List
	add := func(kind warning.Kind, part, whole, text string) {
		all.Add(warning.List{{Kind: kind, Message: text, Decisive: text == "cannot tell"}}.AboutPart(part, whole)...)
	}
	add(warning.Approximate, "", "a", "clipping cut 3")
	add(warning.Approximate, "", "b", "clipping cut 12")
	add(warning.Approximate, "", "b", "rounded")
	add(warning.HeavyTail, "cvar", "a", "heavy")
	add(warning.ThinTail, "cvar", "a", "thin")
	add(warning.HeavyTail, "mean", "a", "heavy")
	add(warning.HeavyTail, "mean", "b", "heavy")
	add(warning.HeavyTail, "cpt", "b", "heavy")
	add(warning.UnseenOutcomes, "cpt", "c", "unseen")
	add(warning.Setting, "cvar", "c", "alpha")
	add(warning.ThinTail, "", "c", "cannot tell")
	add(warning.Input, "", "", "one column")
	add(warning.Input, "", "", "another column")
	want := []string{
		"c: cannot tell", "one column", "another column", "cvar of a: thin", "mean of a, and mean and cpt of b: heavy",
		"cvar of c: alpha", "a: clipping cut 3 (likewise b)", "b: rounded",
	}
	if got := all.Merged(); !slices.Equal(got.Messages(), want) || !slices.Equal(got.Merged(), got) {
		t.Errorf("got %q, and then %q", got, got.Merged())
	}
}
