package stored

import (
	"bytes"
	"io"
	"iter"
)

// Shape is what a scan of JSON shows before it is decoded. Whether it is JSON at all is
// for the decoder to say.
type Shape struct {
	// Values is about how many numbers, texts, lists and objects there are. Their
	// number, more than their bytes, sets the memory that decoding takes.
	Values int
	Depth  int // of the deepest list or object
	Keys   int // of the outermost object
}

// ShapeOf scans JSON without allocating.
func ShapeOf(data []byte) (s Shape) {
	depth := 0
	for _, mark := range outsideText(data) {
		switch mark {
		case '[', '{':
			depth++
			s.Values, s.Depth = s.Values+1, max(s.Depth, depth)
		case ']', '}':
			depth = max(depth-1, 0)
		case ',':
			s.Values++
		case ':':
			if depth == 1 {
				s.Keys++
			}
		}
	}
	return s
}

// WriteCompact writes valid JSON without its white space, as [encoding/json.Compact]
// does, but makes no copy of it.
func WriteCompact(w io.Writer, data []byte) error {
	start := 0
	for i, mark := range outsideText(data) {
		if mark > ' ' {
			continue
		}
		if _, err := w.Write(data[start:i]); err != nil {
			return err
		}
		start = i + 1
	}
	_, err := w.Write(data[start:])
	return err
}

// outsideText yields the bytes of JSON that are not within quotes, with their places.
func outsideText(data []byte) iter.Seq2[int, byte] {
	return func(yield func(int, byte) bool) {
		for i := 0; i < len(data) && yield(i, data[i]); i++ {
			if data[i] == '"' {
				i = closingQuote(data, i)
			}
		}
	}
}

// closingQuote finds the end of the string that opens at i, or else the end of the data.
func closingQuote(data []byte, i int) int {
	for {
		n := bytes.IndexByte(data[i+1:], '"')
		if n < 0 {
			return len(data)
		}
		i += n + 1
		if backslashes := i - len(bytes.TrimRight(data[:i], `\`)); backslashes%2 == 0 {
			return i
		}
	}
}
