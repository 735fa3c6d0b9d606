package offpolicy

import (
	"errors"
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/dependence"
	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// WithClusters returns the log with a label for each episode, in the order of [Log.Each].
// Episodes with one label may depend on each other, as one customer's do, and error bars
// and folds allow for that. In a file, the role cluster does the same.
func (l *Log) WithClusters(labels []int32) (*Log, error) {
	groups := dependence.Clusters(labels)
	switch {
	case l.rows.Serial:
		return nil, errClustersAndSeries
	case len(labels) != l.Episodes() || len(groups.Sizes) < 2:
		return nil, fmt.Errorf("offpolicy: %d labels name %d clusters; give one for each of the %d episodes, and at least two clusters", len(labels), len(groups.Sizes), l.Episodes())
	}
	rows := *l.rows
	rows.Clusters = groups.Of
	return l.declared(&rows), nil
}

// AsSeries returns the log with its episodes in the order of the file's rows, taken as time.
// They may depend on those near them, and error bars and folds allow for that.
func (l *Log) AsSeries() (*Log, error) {
	if l.rows.Clusters != nil {
		return nil, errClustersAndSeries
	}
	rows := l.rows.InFileOrder()
	rows.Serial = true
	return l.declared(rows), nil
}

var errClustersAndSeries = errors.New("offpolicy: a log has clusters or is a series, not both; clusters allow for any order within them")

func (l *Log) declared(rows *logfile.Rows) *Log {
	rows.Caveats = slices.DeleteFunc(slices.Clone(rows.Caveats), func(w warning.Warning) bool { return w.Kind == warning.Dependent })
	log := *l
	log.rows = rows
	return &log
}

// Groups returns the number of clusters, or of a series' batches, that error bars rest on.
// Both are 0 if the episodes are taken to be independent.
func (l *Log) Groups() (clusters, batches int) {
	return dependence.Count(l.rows.Clusters, l.rows.Serial, l.Episodes())
}

func (l *Log) dependent() bool { return l.rows.Clusters != nil || l.rows.Serial }

// sample returns a value for each episode as a sample that depends on itself as the log does.
func (l *Log) sample(values []float64) riskmeasures.Sample {
	return riskmeasures.Sample{Values: values, Clusters: l.rows.Clusters, Serial: l.rows.Serial}
}

// caveatsFor returns the log's caveats, and one more if neighbouring episodes are alike
// though nothing was declared. Nil returns stand for the log's own, and weights may be nil.
func (l *Log) caveatsFor(returns, weights []float64) warning.List {
	all := l.Caveats()
	if l.dependent() || l.rows.Independent || all.Has(warning.Dependent) {
		return all
	}
	if returns == nil {
		returns = make([]float64, l.Episodes())
		for e := range returns {
			returns[e] = l.rows.Sum(e)
		}
	}
	order := l.rows.FileOrder()
	if dependence.InOrder(permuted(returns, order), permuted(weights, order)) &&
		!l.rows.SortedBy(&l.rows.Actions, order) && !l.rows.SortedBy(&l.rows.States, order) {
		all.Addf(warning.Dependent, "neighbouring episodes are more alike, in level or in spread, than independent ones, so the error bars may be too narrow; "+
			`add --serial if they are in time order, --columns cluster=NAME if they come in groups, or --columns 'cluster=""' if they were only sorted`)
	}
	return all
}

func permuted(values []float64, order []int32) []float64 {
	if values == nil || order == nil {
		return values
	}
	moved := make([]float64, len(order))
	for i, from := range order {
		moved[i] = values[from]
	}
	return moved
}
