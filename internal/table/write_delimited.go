package table

import (
	"bytes"
	"io"
	"math"
	"strconv"
)

// delimitedSink writes CSV and TSV.
type delimitedSink struct {
	out       io.Writer
	delimiter byte
	line      []byte
}

func newDelimitedSink(out io.Writer, delimiter byte, columns []string) (sink, error) {
	header := make([]any, len(columns))
	for i, column := range columns {
		header[i] = column
	}
	s := &delimitedSink{out: out, delimiter: delimiter}
	return s, s.write(header)
}

func (s *delimitedSink) write(cells []any) error {
	line := s.line[:0]
	for i, c := range cells {
		if i > 0 {
			line = append(line, s.delimiter)
		}
		switch c := c.(type) {
		case nil:
		case string:
			line = appendText(line, []byte(c))
		case int:
			line = strconv.AppendInt(line, int64(c), 10)
		case int64:
			line = strconv.AppendInt(line, c, 10)
		case float64:
			if math.IsInf(c, 0) {
				line = appendText(line, appendFloat(nil, c))
			} else {
				line = appendFloat(line, c)
			}
		case bool:
			line = strconv.AppendBool(line, c)
		}
	}
	if len(line) == 0 {
		line = append(line, `""`...)
	}
	s.line = append(line, '\n')
	_, err := s.out.Write(s.line)
	return err
}

func (*delimitedSink) finish() error { return nil }

// appendText quotes text that holds anything a reader may take for a delimiter.
func appendText(dst, text []byte) []byte {
	quoted := bytes.ContainsAny(text, ",;|\t \"\r\n\x1a") || len(trim(text)) != len(text)
	if quoted {
		dst = append(dst, '"')
	}
	if needsGuard(text) {
		dst = append(dst, '\'')
	}
	for _, c := range text {
		if dst = append(dst, c); c == '"' {
			dst = append(dst, c)
		}
	}
	if quoted {
		dst = append(dst, '"')
	}
	return dst
}
