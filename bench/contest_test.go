package main

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestAgreement(t *testing.T) {
	for name, c := range map[string]struct {
		agree      func(turn) error
		ours, peer float64
		want       bool
	}{
		"under five errors of 0.5": {withinNoise, 1, 3.4, true},
		"over five errors of 0.5":  {withinNoise, 1, 3.6, false},
		"not a number":             {withinNoise, math.NaN(), 1, false},
		"rounding":                 {withinRounding, -2, -2 - 1e-10, true},
		"more than rounding":       {withinRounding, -2, -2 - 1e-6, false},
		"one bit":                  {bitIdentical, 1, math.Nextafter(1, 2), false},
		"both at the goal":         {bothReach(475), 475, 490, true},
		"the peer falls short":     {bothReach(475), 500, 474, false},
		"we fall short":            {bothReach(475), 474, 500, false},
	} {
		err := c.agree(turn{reading{Value: c.ours, Stderr: 0.3}, reading{Value: c.peer, Stderr: 0.4}})
		if (err == nil) != c.want {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestRaceAlternatesAndStopsAtADisagreement(t *testing.T) {
	order := ""
	named := func(name string, values ...float64) side {
		return func(_ context.Context, seed int) (reading, error) {
			order += name
			return reading{Seconds: 1, Work: 1, Value: values[seed-1]}, nil
		}
	}
	c := contest{ours: named("o", 1, 2, 3, 4), peer: named("p", 1, 2, 9, 4), agree: bitIdentical}
	if _, err := c.race(t.Context(), 4); err == nil || !strings.Contains(err.Error(), "round 3") || order != "oppoop" {
		t.Errorf("got %v after %q", err, order)
	}
}

func TestLinesGiveTheMedianOfPairedRatios(t *testing.T) {
	peer := func(seconds float64) reading { return reading{Seconds: seconds, Work: 2e6, peak: 300e6} }
	ours := func(seconds float64) reading { return reading{Seconds: seconds, Work: 8e6, peak: 200e6} }
	turns := []turn{{ours(1), peer(2)}, {ours(2), peer(1)}, {ours(4), peer(3)}} // ratios 8, 2 and 3
	got := contest{name: "n", work: "w", against: "p", target: 3, memoryTarget: 2}.lines(turns)
	want := "| `n` | w | p | 4M steps/s | 1M steps/s | **3** | 2–8 | 3 | 3 | yes |\n" +
		"| `n` | its peak memory | p | 200 MB | 300 MB | **1.5** | 1.5–1.5 | 3 | 2 | no |\n"
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if s := spreadOf(turns[:2], func(t turn) float64 { return t.ours.Seconds }); s != (spread{1, 1.5, 2}) {
		t.Errorf("the spread of 1 and 2 is %v", s)
	}
}

func TestExpandCPUs(t *testing.T) {
	if got := expandCPUs("2-4,7"); !slices.Equal(got, []string{"2", "3", "4", "7"}) {
		t.Error(got)
	}
}
