package logfile

import "github.com/riskgym/riskgym/internal/dependence"

// Subset returns the same rows, of which only the listed episodes count, and the length of the longest.
func (r *Rows) Subset(episodes []int32) (_ *Rows, longest int) {
	rows := *r
	rows.runs, rows.firstRuns, rows.Truncated, rows.Clusters = nil, []int32{0}, nil, nil
	rows.LeftOut = r.Rewards.Len()
	for _, e := range episodes {
		first, later := r.Runs(int(e))
		rows.runs = append(append(rows.runs, first), later...)
		rows.firstRuns = append(rows.firstRuns, int32(len(rows.runs)))
		length := 0
		for range r.steps(int(e)) {
			length++
		}
		rows.LeftOut, longest = rows.LeftOut-length, max(longest, length)
		if r.Truncated != nil {
			rows.Truncated = append(rows.Truncated, r.Truncated[e])
		}
		if r.Clusters != nil {
			rows.Clusters = append(rows.Clusters, r.Clusters[e])
		}
	}
	if r.Clusters != nil {
		rows.Clusters = dependence.Clusters(rows.Clusters).Of
	}
	return &rows, longest
}
