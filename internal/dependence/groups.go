// Package dependence splits rows that depend on each other into groups that do not, and
// looks for dependence that nobody declared.
package dependence

import (
	"math"
)

// Groups assigns each row to a cluster, or to a batch of a series.
type Groups struct {
	Of    []int32 // by row, from 0
	Sizes []int   // by group; none is 0
}

// Clusters returns a group for each distinct label, in order of first appearance.
func Clusters(labels []int32) Groups {
	g := Groups{Of: make([]int32, len(labels))}
	small, others := make([]int32, len(labels)), map[int32]int32{} // each label's group, from 1
	for i, label := range labels {
		isSmall, group := uint(label) < uint(len(small)), int32(0)
		if isSmall {
			group = small[label]
		} else {
			group = others[label]
		}
		if group == 0 {
			g.Sizes = append(g.Sizes, 0)
			if group = int32(len(g.Sizes)); isSmall {
				small[label] = group
			} else {
				others[label] = group
			}
		}
		g.Of[i] = group - 1
		g.Sizes[group-1]++
	}
	return g
}

// Batches cuts a series of n rows into count runs of nearly equal length.
func Batches(n, count int) Groups {
	g := Groups{Of: make([]int32, n), Sizes: make([]int, count)}
	for b := range count {
		rows := g.Of[b*n/count : (b+1)*n/count]
		for i := range rows {
			rows[i] = int32(b)
		}
		g.Sizes[b] = len(rows)
	}
	return g
}

// BatchCount is the number of batches that the error of a series rests on. They are few,
// since Student's t makes up for that, and nothing does for batches that are too short to
// be independent. Past 30, more would narrow an interval by under 4%.
func BatchCount(n int) int { return min(max(int(math.Cbrt(float64(n))/2), 5), 30, n) }

// Count returns the number of clusters among the labels, or of batches if n rows are a series.
func Count(labels []int32, serial bool, n int) (clusters, batches int) {
	if serial {
		return 0, BatchCount(n)
	}
	return len(Clusters(labels).Sizes), 0
}

// Effective returns the number of equal groups that these are worth, (Σn)²/Σn².
func (g Groups) Effective() float64 {
	squares := 0.0
	for _, size := range g.Sizes {
		squares += float64(size) * float64(size)
	}
	return float64(len(g.Of)) * float64(len(g.Of)) / squares
}
