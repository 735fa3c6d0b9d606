package traffic

import (
	"errors"
	"fmt"

	"github.com/riskgym/riskgym/riskmeasures"
)

// Delays holds the delay of every vehicle in a run.
type Delays struct {
	baseline [Paths]float64
	episodes [][]trip
	counts   [Paths][]float64 // vehicles by their delay in slots
	vehicles [Paths]float64
	total    float64
}

// count adds the episodes' vehicles to the histograms.
func (d *Delays) count(episodes [][]trip) {
	for _, trips := range episodes {
		for _, t := range trips {
			for len(d.counts[t.path]) <= int(t.delay) {
				d.counts[t.path] = append(d.counts[t.path], 0)
			}
			d.counts[t.path][t.delay]++
			d.vehicles[t.path]++
		}
		d.total += float64(len(trips))
	}
}

// Histogram returns a path's possible delays in seconds, up to the longest that
// occurred, and the number of vehicles with each.
func (d *Delays) Histogram(path int) (seconds, vehicles []float64) {
	for slots, count := range d.counts[path] {
		seconds, vehicles = append(seconds, float64(slots*slotSeconds)), append(vehicles, count)
	}
	return seconds, vehicles
}

// Path returns the delays of one path's vehicles alone.
func (d *Delays) Path(path int) *Delays {
	only := &Delays{baseline: d.baseline, episodes: make([][]trip, len(d.episodes))}
	for i, trips := range d.episodes {
		for _, t := range trips {
			if int(t.path) == path {
				only.episodes[i] = append(only.episodes[i], t)
			}
		}
	}
	only.count(only.episodes)
	return only
}

// Value returns the objective of Jie et al.,
//
//	Σ μ_i · m(B_i − X_i),
//
// where X_i is the delay in seconds of a vehicle on path i, B_i its mean under
// the fixed signal, and μ_i the path's share of the vehicles.
func (d *Delays) Value(m riskmeasures.Measure) (float64, error) {
	if d.total == 0 {
		return 0, errors.New("traffic: no vehicle arrived; use more episodes, a longer horizon or more demand")
	}
	value := 0.0
	err := d.eachPath(func(path int, saved riskmeasures.Distribution) {
		value += d.vehicles[path] / d.total * m.Value(saved)
	})
	return value, err
}

// eachPath visits the distribution of delay saved on each path that was used.
func (d *Delays) eachPath(visit func(path int, saved riskmeasures.Distribution)) error {
	for path := range Paths {
		if d.vehicles[path] == 0 {
			continue
		}
		values, counts := d.Histogram(path)
		for i, delay := range values {
			values[i] = d.baseline[path] - delay
		}
		saved, err := riskmeasures.FromWeights(values, counts, riskmeasures.Counts)
		if err != nil {
			return fmt.Errorf("traffic: path %s: %w", PathName(path), err)
		}
		visit(path, saved)
	}
	return nil
}

// Evaluate returns [Delays.Value] with an error bar. Vehicles that share a queue
// are not independent, so the bar comes from the spread between episodes.
func (d *Delays) Evaluate(m riskmeasures.Measure, confidence float64) (riskmeasures.Estimate, error) {
	values, err := d.linearize(m)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	return mean(values, confidence)
}

// Compare returns d's value less other's. It pairs their episodes, which narrows
// the error bar if both were run with the same key.
func (d *Delays) Compare(other *Delays, m riskmeasures.Measure, confidence float64) (riskmeasures.Estimate, error) {
	if len(d.episodes) != len(other.episodes) {
		return riskmeasures.Estimate{}, fmt.Errorf("traffic: runs of %d and %d episodes cannot be paired", len(d.episodes), len(other.episodes))
	}
	values, err := d.linearize(m)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	others, err := other.linearize(m)
	if err != nil {
		return riskmeasures.Estimate{}, err
	}
	for i := range values {
		values[i] -= others[i]
	}
	return mean(values, confidence)
}

// linearize returns the number that [Delays.linearizer] gives each episode.
func (d *Delays) linearize(m riskmeasures.Measure) ([]float64, error) {
	linear, err := d.linearizer(m, len(d.episodes))
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(d.episodes))
	for i, trips := range d.episodes {
		values[i] = linear(trips)
	}
	return values, nil
}

// linearizer returns a function of one of so many episodes: the value plus the
// episode's influence on it. A vehicle has influence through its path's measure,
// and through its path's share.
func (d *Delays) linearizer(m riskmeasures.Measure, episodes int) (func([]trip) float64, error) {
	if err := riskmeasures.Validate(m); err != nil {
		return nil, err
	}
	value, err := d.Value(m)
	if err != nil {
		return nil, err
	}
	var effects [Paths][]float64 // of a vehicle, by its delay in slots
	err = d.eachPath(func(path int, saved riskmeasures.Distribution) {
		influence, excess := riskmeasures.Influence(m, saved), m.Value(saved)-value
		effects[path], _ = d.Histogram(path)
		for i, delay := range effects[path] {
			effects[path][i] = influence(d.baseline[path]-delay) + excess
		}
	})
	if err != nil {
		return nil, err
	}
	return func(trips []trip) float64 {
		sum := 0.0
		for _, t := range trips {
			sum += effects[t.path][t.delay]
		}
		return value + sum*float64(episodes)/d.total
	}, nil
}

func mean(values []float64, confidence float64) (riskmeasures.Estimate, error) {
	distribution, err := riskmeasures.FromSamples(values)
	if err != nil {
		return riskmeasures.Estimate{}, fmt.Errorf("traffic: the measure is not finite on these delays: %w", err)
	}
	return riskmeasures.Evaluate(riskmeasures.Mean{}, distribution, confidence)
}
