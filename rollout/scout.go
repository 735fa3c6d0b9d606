package rollout

import "slices"

// firstPatience is longer than most episodes that end by themselves.
const firstPatience = 2000

// scout runs one unusually long episode alone, while the other lanes wait. If episodes
// are endless, a limit then stops the run after the steps of one, and not of every lane.
// If it ends, episodes of twice its length are no longer unusual.
type scout struct {
	patience int // 0 if no episode is ever sent ahead
	lane     int
	waiting  []int
}

// steer moves lanes between running and waiting. It comes after each advance.
func (s *scout) steer(l *lanes) {
	if len(s.waiting) == 0 {
		if len(l.running) < 2 || l.episodes[l.running[0]].time < s.patience { // the oldest comes first
			return
		}
		s.lane = l.running[0]
	}
	if slices.Contains(l.ended, s.lane) {
		s.patience = 2 * l.episodes[s.lane].time
		l.running, s.waiting = slices.Insert(l.running, 0, s.waiting...), s.waiting[:0]
		return
	}
	l.running, s.waiting = l.running[:1], append(s.waiting, l.running[1:]...)
}
