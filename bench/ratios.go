package main

import (
	"fmt"
	"slices"
	"strconv"
)

const ratioHeader = "| row | work | peer | ours | the peer's | ratio | range | rounds | target | met |\n" +
	"| --- | --- | --- | --- | --- | --- | --- | --- | --- | --- |\n"

// A spread sums up one figure over the rounds.
type spread struct{ low, median, high float64 }

func spreadOf(turns []turn, figure func(turn) float64) spread {
	n := len(turns)
	values := make([]float64, n)
	for i, t := range turns {
		values[i] = figure(t)
	}
	slices.Sort(values)
	return spread{values[0], (values[(n-1)/2] + values[n/2]) / 2, values[n-1]}
}

// lines gives the row's speed, and its memory if that has a target. Ratios are
// taken within a turn, so that a slow spell of the machine hits both sides.
func (c contest) lines(turns []turn) string {
	line := func(work string, target float64, figure func(reading) float64, show func(float64) string, ratio func(turn) float64) string {
		ours := spreadOf(turns, func(t turn) float64 { return figure(t.ours) })
		peer := spreadOf(turns, func(t turn) float64 { return figure(t.peer) })
		r := spreadOf(turns, ratio)
		goal, met := "", ""
		if target > 0 {
			goal, met = threeDigits(target), "no"
			if r.median >= target {
				met = "yes"
			}
		}
		return fmt.Sprintf("| `%s` | %s | %s | %s | %s | **%s** | %s–%s | %d | %s | %s |\n",
			c.name, work, c.against, show(ours.median), show(peer.median),
			threeDigits(r.median), threeDigits(r.low), threeDigits(r.high), len(turns), goal, met)
	}
	figure, show := reading.speed, func(x float64) string { return threeDigits(x/1e6) + "M steps/s" }
	if turns[0].ours.Work == 1 {
		figure, show = func(r reading) float64 { return r.Seconds }, func(x float64) string { return threeDigits(x) + " s" }
	}
	text := line(c.work, c.target, figure, show, func(t turn) float64 { return t.ours.speed() / t.peer.speed() })
	if c.memoryTarget > 0 && turns[0].ours.peak > 0 {
		text += line("its peak memory", c.memoryTarget,
			func(r reading) float64 { return r.peak },
			func(x float64) string { return threeDigits(x/1e6) + " MB" },
			func(t turn) float64 { return t.peer.peak / t.ours.peak })
	}
	return text
}

func (c contest) failedLine() string {
	return fmt.Sprintf("| `%s` | %s | %s | | | failed | | | | no |\n", c.name, c.work, c.against)
}

// threeDigits rounds to three significant digits, and writes no exponent.
func threeDigits(x float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64) // always a number
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}
