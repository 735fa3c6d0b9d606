package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"
)

// Two delimiters have a meaning of their own.
const (
	noDelimiter = '\n' // a lone column: the line is the cell
	spaces      = ' '  // any run of spaces
)

var (
	errOpenQuote = errors.New(`a quote (") opens a cell and is not closed at the cell's end`)
	errFence     = errors.New("the line is a Markdown fence (```); remove the fences around the table")
)

func isFence(line []byte) bool { return bytes.HasPrefix(line, []byte("```")) }

// splitter cuts text into rows of cells, which last until its next call.
type splitter struct {
	in        *bufio.Reader
	delimiter byte
	lines     int // read so far
	start     int // the line on which the current row starts
	cells     []cell
	unquoted  []byte
	decoded   []byte
}

func (s *splitter) readLine() ([]byte, error) {
	line, err := s.in.ReadSlice('\n')
	switch {
	case err == nil:
		line = line[:len(line)-1]
	case errors.Is(err, bufio.ErrBufferFull):
		return nil, errLongLine
	case errors.Is(err, io.EOF) && len(line) > 0:
		line = bytes.TrimSuffix(line, []byte{0x1a}) // the end-of-file mark of DOS
	default:
		return nil, err
	}
	if s.lines++; s.lines > maxLines {
		return nil, errManyLines
	}
	if !utf8.Valid(line) {
		s.decoded = appendWindows1252(s.decoded[:0], line)
		return s.decoded, nil
	}
	return line, nil
}

// split reads the next row into s.cells.
func (s *splitter) split() error {
	s.start = s.lines + 1
	line, err := s.readLine()
	if err != nil {
		return err
	}
	s.cells = s.cells[:0]
	if s.delimiter == spaces || bytes.IndexByte(line, '"') >= 0 {
		return s.splitQuoted(line)
	}
	for len(s.cells) < maxColumns {
		end := bytes.IndexByte(line, s.delimiter)
		if end < 0 {
			s.cells = append(s.cells, cell{text: trim(line)})
			return nil
		}
		s.cells = append(s.cells, cell{text: trim(line[:end])})
		line = line[end+1:]
	}
	return errManyColumns
}

// splitQuoted copies each cell, since a quoted one may run on to further lines.
func (s *splitter) splitQuoted(line []byte) error {
	s.unquoted = s.unquoted[:0]
	for len(s.cells) < maxColumns {
		line = bytes.TrimLeft(line, " ")
		from, quoted := len(s.unquoted), false
		if len(line) > 0 && line[0] == '"' {
			lines := s.lines
			rest, err := s.unquote(line[1:])
			if err != nil {
				return err
			}
			after, _, _ := bytes.Cut(rest, []byte{s.delimiter})
			switch {
			case len(trim(after)) == 0:
				line, quoted = rest, true
			case s.lines > lines:
				return errOpenQuote
			default: // quotes within text, as in: "Best" returns
				s.unquoted = s.unquoted[:from]
			}
		}
		text, rest, more := bytes.Cut(line, []byte{s.delimiter})
		s.unquoted = append(s.unquoted, trim(text)...)
		s.cells = append(s.cells, cell{text: s.unquoted[from:], quoted: quoted})
		if !more || s.delimiter == spaces && len(trim(rest)) == 0 {
			return nil
		}
		line = rest
	}
	return errManyColumns
}

// unquote appends a quoted cell to s.unquoted and returns what follows it.
func (s *splitter) unquote(line []byte) ([]byte, error) {
	for len(s.unquoted) <= maxLine {
		text, rest, closed := bytes.Cut(line, []byte{'"'})
		s.unquoted = append(s.unquoted, text...)
		switch {
		case !closed:
			s.unquoted = append(s.unquoted, '\n')
			var err error
			if line, err = s.readLine(); errors.Is(err, io.EOF) {
				return nil, errOpenQuote
			} else if err != nil {
				return nil, err
			}
		case len(rest) > 0 && rest[0] == '"':
			s.unquoted = append(s.unquoted, '"')
			line = rest[1:]
		default:
			return rest, nil
		}
	}
	return nil, fmt.Errorf("%w within %d MiB", errOpenQuote, maxLine>>20)
}

// trim removes padding, visible or not.
func trim(b []byte) []byte {
	const visible = utf8.RuneSelf - '!'
	if len(b) == 0 || b[0]-'!' < visible && b[len(b)-1]-'!' < visible {
		return b
	}
	return bytes.TrimFunc(b, isPadding)
}

func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\u200e' || r == '\u200f' || r == '\u2060'
}

// extent counts the cells up to the last that is not empty.
func extent(cells []cell) int {
	n := len(cells)
	for n > 0 && cells[n-1].empty() {
		n--
	}
	return n
}

// blank reports whether a row is empty. A row that is only "" is not: that is
// how programs write a missing value in a lone column.
func blank(cells []cell) bool {
	return extent(cells) == 0 && (len(cells) != 1 || !cells[0].quoted)
}
