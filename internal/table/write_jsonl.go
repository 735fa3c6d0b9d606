package table

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"
)

// jsonSink writes JSON Lines: an object for each row.
type jsonSink struct {
	out  io.Writer
	keys [][]byte // each with its colon
	line []byte
}

func newJSONSink(out io.Writer, columns []string) (sink, error) {
	s := &jsonSink{out: out}
	for _, column := range columns {
		s.keys = append(s.keys, append(appendJSONString(nil, column), ':'))
	}
	return s, distinct(columns)
}

func (s *jsonSink) write(cells []any) error {
	line := append(s.line[:0], '{')
	for i, c := range cells {
		if i > 0 {
			line = append(line, ',')
		}
		line = append(line, s.keys[i]...)
		switch c := c.(type) {
		case nil:
			line = append(line, "null"...)
		case string:
			line = appendJSONString(line, c)
		case int:
			line = strconv.AppendInt(line, int64(c), 10)
		case int64:
			line = strconv.AppendInt(line, c, 10)
		case float64:
			line = appendJSONFloat(line, c)
		case bool:
			line = strconv.AppendBool(line, c)
		}
	}
	s.line = append(line, '}', '\n')
	_, err := s.out.Write(s.line)
	return err
}

func (*jsonSink) finish() error { return nil }

// appendJSONFloat writes 1 as 1.0, so that readers which infer types see a float.
// JSON has no number that is not finite, so those become strings.
func appendJSONFloat(dst []byte, x float64) []byte {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return append(appendFloat(append(dst, '"'), x), '"')
	}
	from := len(dst)
	if dst = appendFloat(dst, x); !bytes.ContainsAny(dst[from:], ".e") {
		dst = append(dst, ".0"...)
	}
	return dst
}

func appendJSONString(dst []byte, text string) []byte {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
		return append(append(append(dst, '"'), text...), '"')
	}
	quoted, _ := json.Marshal(text) // cannot fail for a string
	return append(dst, quoted...)
}
