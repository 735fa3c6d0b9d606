package riskmeasures

// sum adds numbers and keeps what rounding drops (Knuth's two-sum), so that ten
// million masses add up as precisely as two.
type sum struct{ high, low float64 }

func (s *sum) add(x float64) {
	next := s.high + x
	taken := next - s.high
	s.low += (s.high - (next - taken)) + (x - taken)
	s.high = next
}

func (s *sum) value() float64 { return s.high + s.low }
