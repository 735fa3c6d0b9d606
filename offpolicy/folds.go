package offpolicy

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/riskgym/riskgym/offpolicy/internal/logfile"
	"github.com/riskgym/riskgym/rng"
)

// folds splits the episodes for cross-fitting. It returns each one's place in a new order,
// in which fold f is the places from edges[f] up to edges[f+1]. A model must not learn from
// what it is scored on, so a cluster stays in one fold, and a series in its order. There
// may be fewer folds than were asked for, but none is empty.
func (l *Log) folds(count int, seed uint64) (places []int32, edges []int, err error) {
	n, clusters := l.Episodes(), l.rows.Clusters
	order, random := logfile.Sequence(n), rand.New(rng.New(seed))
	switch {
	case clusters != nil:
		rank := random.Perm(int(slices.Max(clusters)) + 1)
		slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(rank[clusters[a]], rank[clusters[b]]) })
	case !l.rows.Serial:
		random.Shuffle(n, func(i, j int) { order[i], order[j] = order[j], order[i] })
	}
	places, edges = make([]int32, n), []int{0}
	for place, episode := range order {
		places[episode] = int32(place)
		if place > 0 && place*count >= len(edges)*n && (clusters == nil || clusters[episode] != clusters[order[place-1]]) {
			edges = append(edges, place)
		}
	}
	if len(edges) < 2 {
		return nil, nil, fmt.Errorf("offpolicy: the %d episodes cannot be split into folds: there are too few, or one cluster has nearly all", n)
	}
	return places, append(edges, n), nil
}
