package traffic

import "github.com/riskgym/riskgym/rng"

// vehicle is in a queue since the slot of its arrival.
type vehicle struct{ path, arrival int32 }

// trip is a vehicle that has left, after a delay in slots.
type trip struct{ path, delay int32 }

// queues is the state of the junction: a first-come, first-served queue without
// a limit for each lane.
type queues struct {
	first, either [lanes]float64 // chance of an arrival on the main path, and on any

	random     *rng.Stream
	arrived    [lanes][]vehicle
	served     [lanes]int // how many of arrived have left
	trips      []trip
	waiting    int
	slot       int
	phase      int
	greenUntil [phases]int // the slot at which each was last green
}

func (q *queues) reset(r *rng.Stream) {
	*q = queues{first: q.first, either: q.either, random: r, arrived: q.arrived, trips: q.trips[:0]}
	for lane := range lanes {
		q.arrived[lane] = q.arrived[lane][:0]
	}
}

func (q *queues) length(lane int) int { return len(q.arrived[lane]) - q.served[lane] }

// step shows a phase for one step, and returns the slots that vehicles waited.
// Vehicles arrive only if the roads are open.
func (q *queues) step(phase int, open bool) (waited int) {
	for range stepSlots {
		if open {
			q.arrive()
		}
		if phase == q.phase {
			q.serve(2 * phase)
			q.serve(2*phase + 1)
		}
		q.phase = phase
		q.slot++
		waited += q.waiting
	}
	q.greenUntil[phase] = q.slot
	return waited
}

// arrive takes one draw for each lane whatever the signal has done, so that two
// signals on the same stream meet the same vehicles.
func (q *queues) arrive() {
	for lane := range lanes {
		u := q.random.Float64()
		if u >= q.either[lane] {
			continue
		}
		path := layout[lane].path
		if u >= q.first[lane] {
			path = layout[lane].rightPath
		}
		q.arrived[lane] = append(q.arrived[lane], vehicle{path: int32(path), arrival: int32(q.slot)})
		q.waiting++
	}
}

func (q *queues) serve(lane int) {
	if q.length(lane) == 0 {
		return
	}
	v := q.arrived[lane][q.served[lane]]
	q.served[lane]++
	q.waiting--
	q.trips = append(q.trips, trip{path: v.path, delay: int32(q.slot) - v.arrival})
}
