package logfile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/dependence"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// clusterFields returns the field of the role cluster, if the log has one.
func (r *reader) clusterFields() []field {
	if r.at.cluster < 0 {
		return nil
	}
	r.clusters = &labelField{column: r.at.cluster, into: new(Column[int32])}
	return []field{r.clusters}
}

// finishClusters gives each episode the cluster of its rows. Without the role, it warns of
// an unread column that should have it.
func (r *reader) finishClusters() error {
	if r.clusters == nil {
		if r.rows.Independent = r.evidence.settled("cluster"); !r.rows.Independent {
			r.suspectClusters()
		}
		return nil
	}
	codes, names := r.clusters.into, r.clusters.names
	labels := make([]int32, r.rows.Episodes())
	for e := range labels {
		labels[e] = codes.At(r.rows.firstRow(e))
		for row := range r.rows.steps(e) {
			if code := codes.At(row); code != labels[e] {
				return fmt.Errorf("%s row %d: the cluster is %.40q, but the same episode is in %.40q in row %d; a cluster must hold whole episodes",
					r.Name(), r.places.order.line(row), names[code], names[labels[e]], r.places.order.line(r.rows.firstRow(e)))
			}
		}
	}
	groups := dependence.Clusters(labels)
	if r.rows.Clusters = groups.Of; len(groups.Sizes) < 2 {
		return fmt.Errorf("%s: all episodes are in the cluster %.40q, and an error bar needs at least two", r.Name(), names[labels[0]])
	}
	return nil
}

// suspectClusters tests the ids at the top of the file against the episodes that start there.
func (r *reader) suspectClusters() {
	ids := slices.DeleteFunc(slices.Clone(r.evidence.columns), func(c *unreadColumn) bool { return !dependence.NamesAnID(c.name) || len(c.sample) == 0 })
	var starts []int
	var returns []float64
	for e := 0; e < r.rows.Episodes() && len(ids) > 0; e++ {
		if start := r.rows.firstRow(e); start < len(ids[0].sample) {
			starts, returns = append(starts, start), append(returns, r.rows.Sum(e))
		}
	}
	for _, c := range ids {
		labels := make([]string, len(starts))
		for i, start := range starts {
			labels[i] = c.sample[start]
		}
		if dependence.ByLabel(returns, labels, r.rows.Episodes()) {
			r.rows.Caveats.Addf(warning.Dependent, "episodes that share a value of %.40q have similar returns, so the error bars may be too narrow; "+
				`add %s, or if they are independent, --columns 'cluster=""'`, c.name, table.Mapping("cluster", c.name))
			return
		}
	}
}

func (r *Rows) firstRow(episode int) int {
	run, _ := r.Runs(episode)
	start, _ := r.Span(run)
	return start
}

// Sum returns an episode's undiscounted return.
func (r *Rows) Sum(episode int) (sum float64) {
	for row := range r.steps(episode) {
		sum += r.Rewards.At(row)
	}
	return sum
}

// FileOrder lists the episodes in the order of their first steps in the file, or is nil if
// that is their order.
func (r *Rows) FileOrder() []int32 {
	if r.runs == nil {
		return nil
	}
	order := Sequence(r.Episodes())
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(r.runs[r.firstRuns[a]], r.runs[r.firstRuns[b]]) })
	return order
}

// InFileOrder returns the same rows, with their episodes in the file's order.
func (r *Rows) InFileOrder() *Rows {
	rows := *r
	if order := r.FileOrder(); order != nil {
		rows.runs, rows.firstRuns = make([]int32, 0, len(r.runs)), make([]int32, 1, len(r.firstRuns))
		for _, e := range order {
			rows.runs = append(rows.runs, r.runs[r.firstRuns[e]:r.firstRuns[e+1]]...)
			rows.firstRuns = append(rows.firstRuns, int32(len(rows.runs)))
		}
	}
	return &rows
}

// SortedBy reports whether the file has its episodes in one run for each of a few first
// codes, as after sorting by the action or the state. Order is that of [Rows.FileOrder].
func (r *Rows) SortedBy(codes *Column[int32], order []int32) bool {
	seen, last := map[int32]bool{}, int32(-1)
	for e := range r.Episodes() {
		if order != nil {
			e = int(order[e])
		}
		if code := codes.At(r.firstRow(e)); code != last {
			if seen[code] {
				return false
			}
			seen[code], last = true, code
		}
	}
	return len(seen) > 1
}
