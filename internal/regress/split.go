package regress

// blockSize is how many rows are worked on together, so that they stay in the cache.
const blockSize = 2048

// A Span is the rows from From up to To.
type Span struct{ From, To int }

// Len returns the number of rows.
func (s Span) Len() int { return s.To - s.From }

// A Split says which rows a model learns from, and which tell it when to stop.
type Split struct{ Train, Check []Span }

// Without splits the first n rows, less those that are held out. The fifth of the rest
// that follows them checks the model.
func Without(held Span, n int) Split {
	around := func(from, to int) []Span { // rows past n start again at 0
		return append(blocks(Span{min(from, n), min(to, n)}), blocks(Span{max(from-n, 0), max(to-n, 0)})...)
	}
	middle := held.To + (n-held.Len())/5
	return Split{Train: around(middle, n+held.From), Check: around(held.To, middle)}
}

func (s Split) all() []Span { return append(s.Train[:len(s.Train):len(s.Train)], s.Check...) }

func blocks(s Span) (all []Span) {
	for from := s.From; from < s.To; from += blockSize {
		all = append(all, Span{from, min(from+blockSize, s.To)})
	}
	return all
}

func count(spans []Span) (rows int) {
	for _, s := range spans {
		rows += s.Len()
	}
	return rows
}
