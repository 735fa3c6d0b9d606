package logfile

import (
	"regexp"
	"slices"
	"strconv"

	"github.com/riskgym/riskgym/internal/table"
)

// The patterns in a column's first labels that suggest a role. Each must be unlikely
// in a feature of independent rows.

var (
	isoTime  = regexp.MustCompile(`^\d{4}-\d\d-\d\d`)
	quantity = regexp.MustCompile(`^$|^-?\d*[.,]\d+(e[-+]?\d+)?$|^\d{1,4}[-/.]\d\d?[-/.]\d|^\d\d?:\d\d|^1\d{9}(\d{3})*$`) // a decimal, a date or a Unix time
)

func distinct(labels []string) int {
	return len(slices.Compact(slices.Sorted(slices.Values(labels))))
}

func repeats(labels []string) bool { return distinct(labels) < len(labels) }

func idLike(labels []string) bool {
	return len(labels) > 0 && !slices.ContainsFunc(slices.Compact(slices.Clone(labels)), quantity.MatchString)
}

// enough reports whether so many groups are episodes rather than the two or three parts of a sorted or joined table.
func enough(groups, rows int) bool { return groups >= max(2, min(4, rows/16)) }

// inRuns reports whether each label fills one stretch of adjacent rows, as an id does.
func inRuns(labels []string) bool {
	runs := slices.Compact(slices.Clone(labels))
	if !enough(len(runs), len(labels)) || 2*len(labels) < 3*len(runs) || repeats(runs) || !idLike(runs) {
		return false
	}
	_, truth := table.Truth(runs[0])
	return len(runs) > 2 || !truth || runs[0] == "0" || runs[1] == "2"
}

// rises reports whether the labels are whole numbers that never fall, as a row's number is.
func rises(labels []string) bool {
	numbers := wholeNumbers(labels)
	return len(numbers) > 2 && slices.IsSorted(numbers) && !repeats(labels)
}

func wholeNumbers(labels []string) (numbers []int64) {
	for _, label := range labels {
		n, ok := table.PlainNumber(label)
		if !ok {
			return nil
		}
		numbers = append(numbers, n)
	}
	return numbers
}

// restarts reports whether the labels count up from 0 or 1, again and again. A flag
// counts from 0 to 1 by chance, so they must reach at least most.
func restarts(labels []string, most int64) bool {
	numbers, starts := wholeNumbers(labels), 0
	for i, n := range numbers {
		if n == numbers[0] {
			starts++
		} else if n != numbers[i-1]+1 {
			return false
		}
	}
	return enough(starts, len(labels)) && numbers[0] <= 1 && slices.Max(numbers) >= most
}

// periodic reports whether the labels are truth values of which just every nth is true.
func periodic(labels []string) bool {
	period := 1 + slices.IndexFunc(labels, func(label string) bool { value, _ := table.Truth(label); return value })
	for i, label := range labels {
		if value, ok := table.Truth(label); !ok || period < 2 || value != ((i+1)%period == 0) {
			return false
		}
	}
	return period >= 2 && enough(len(labels)/period, len(labels))
}

// countsWithin reports whether counts numbers the rows of each id in turn, from 0 or 1.
func countsWithin(counts, ids []string) bool {
	if len(counts) != len(ids) || counts[0] != "0" && counts[0] != "1" {
		return false
	}
	first, _ := table.PlainNumber(counts[0])
	seen := map[string]int64{}
	for i, id := range ids {
		if n, ok := table.PlainNumber(counts[i]); !ok || n != first+seen[id] {
			return false
		}
		seen[id]++
	}
	return enough(len(seen), len(ids))
}

// firstChange returns a row whose id is not that of the row before it in its episode, or -1.
// Labels that never repeat within an episode are no ids.
func firstChange(labels []string, episodes [][]int) int {
	change, repeated := -1, false
	for _, rows := range episodes {
		var own []string
		for i, row := range rows {
			if own = append(own, labels[row]); change < 0 && own[i] != own[0] {
				change = row
			}
		}
		repeated = repeated || repeats(own)
	}
	if !repeated || !idLike(labels) {
		return -1
	}
	return change
}

// firstDescent returns a row whose number or time is less than that of the row before it in its episode, or -1.
func firstDescent(labels []string, episodes [][]int) int {
	for _, rows := range episodes {
		for i, row := range rows[1:] {
			before, now := labels[rows[i]], labels[row]
			x, errX := strconv.ParseFloat(before, 64)
			y, errY := strconv.ParseFloat(now, 64)
			if errX == nil && errY == nil && y < x || now < before && isoTime.MatchString(now) && isoTime.MatchString(before) {
				return row
			}
		}
	}
	return -1
}

// numbersSteps reports whether the labels of each episode are 0, 1, 2 and so on in some
// order, or start at 1. A tenth need not be, since the sample may cut episodes short.
func numbersSteps(labels []string, episodes [][]int) bool {
	numbers, whole := wholeNumbers(labels), 0
	if numbers == nil {
		return false
	}
	first := slices.Min(numbers)
	for _, rows := range episodes {
		var own []int64
		for _, row := range rows {
			own = append(own, numbers[row])
		}
		if slices.Sort(own); len(slices.Compact(own)) < len(rows) {
			return false
		}
		if own[len(own)-1] == first+int64(len(own)-1) {
			whole++
		}
	}
	return first <= 1 && whole >= 2 && 10*whole >= 9*len(episodes)
}
