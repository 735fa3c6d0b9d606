package table

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
)

type jsonKind int

const (
	jsonNull jsonKind = iota // or an empty list or object
	jsonNumber
	jsonText
	jsonTruth
)

// jsonScanner walks a line's object without building it, as encoding/json cannot
// do without allocating. It names a nested value by its keys and indexes, joined
// with "_", and takes the NaN and Infinity that Python writes.
type jsonScanner struct {
	visit func(path []byte, kind jsonKind, text []byte) error
	line  []byte
	at    int
	path  []byte
	whole bool // the line is a whole file
}

func (s *jsonScanner) scan(line []byte) error {
	s.line, s.at, s.path = line, 0, s.path[:0]
	if !s.take('{') {
		return s.expected("{")
	}
	if !s.take('}') {
		if err := s.members('}', 0); err != nil {
			return err
		}
	}
	if s.peek(); s.at < len(s.line) {
		return s.expected("the line's end")
	}
	return nil
}

// members reads an object or a list that is not empty, up to its closing mark.
func (s *jsonScanner) members(closing byte, depth int) error {
	if depth == maxDepth {
		return errDeep
	}
	if depth > 0 {
		s.path = append(s.path, '_')
	}
	for i, prefix := int64(0), len(s.path); ; i++ {
		if closing == ']' {
			s.path = strconv.AppendInt(s.path[:prefix], i, 10)
		} else {
			key, ok := s.text()
			if !ok || !s.take(':') {
				return s.expected("a quoted key and a colon")
			}
			s.path = append(s.path[:prefix], trim(key)...)
		}
		if len(s.path) > maxPath {
			return errLongName
		}
		if err := s.value(depth); err != nil {
			return err
		}
		if s.take(',') {
			continue
		}
		if s.take(closing) {
			return nil
		}
		return s.expected("a comma or " + string(rune(closing)))
	}
}

func (s *jsonScanner) value(depth int) error {
	switch first := s.peek(); first {
	case '{', '[':
		closing := byte('}')
		if s.at++; first == '[' {
			closing = ']'
		}
		if s.take(closing) {
			return s.visit(s.path, jsonNull, nil)
		}
		return s.members(closing, depth+1)
	case '"':
		text, ok := s.text()
		if !ok {
			return s.expected("a well-formed string")
		}
		return s.visit(s.path, jsonText, text)
	}
	rest := s.line[s.at:]
	if n := numberLength(rest); n > 0 {
		s.at += n
		return s.visit(s.path, jsonNumber, rest[:n])
	}
	for _, w := range jsonWords {
		if n := len(w.word); len(rest) >= n && string(rest[:n]) == w.word {
			s.at += n
			return s.visit(s.path, w.kind, rest[:n])
		}
	}
	return s.expected("a value")
}

var jsonWords = []struct {
	word string
	kind jsonKind
}{
	{"null", jsonNull}, {"true", jsonTruth}, {"false", jsonTruth},
	{"NaN", jsonNumber}, {"Infinity", jsonNumber}, {"-Infinity", jsonNumber},
}

// text reads a string. Only one with escapes is copied.
func (s *jsonScanner) text() ([]byte, bool) {
	if s.peek() != '"' {
		return nil, false
	}
	rest, escaped := s.line[s.at:], false
	for i := 1; i < len(rest); i++ {
		switch rest[i] {
		case '\\':
			i, escaped = i+1, true
		case '"':
			s.at += i + 1
			if !escaped {
				return rest[1:i], true
			}
			var text string
			err := json.Unmarshal(rest[:i+1], &text)
			return []byte(text), err == nil
		}
	}
	return nil, false
}

// peek skips space, and returns the next byte or 0.
func (s *jsonScanner) peek() byte {
	for ; s.at < len(s.line); s.at++ {
		if c := s.line[s.at]; c != ' ' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *jsonScanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *jsonScanner) expected(what string) error {
	if s.whole {
		return fmt.Errorf("expected %s at byte %d; the JSON is cut short or malformed", what, s.at+1)
	}
	return fmt.Errorf("expected %s at byte %d; each line must be one whole JSON object", what, s.at+1)
}

// numberLength returns the length of the JSON number that begins b, or 0.
func numberLength(b []byte) int {
	digits := func(from int) int {
		for from < len(b) && b[from]-'0' < 10 {
			from++
		}
		return from
	}
	from := 0
	if len(b) > 0 && b[0] == '-' {
		from++
	}
	n := digits(from)
	if n == from || b[from] == '0' && n > from+1 {
		return 0
	}
	if n < len(b) && b[n] == '.' {
		if from, n = n+1, digits(n+1); n == from {
			return 0
		}
	}
	if n < len(b) && (b[n] == 'e' || b[n] == 'E') {
		if from = n + 1; from < len(b) && (b[from] == '+' || b[from] == '-') {
			from++
		}
		if n = digits(from); n == from {
			return 0
		}
	}
	return n
}

// numberCell leaves integers and huge numbers as text, so that ids keep their digits.
func numberCell(text []byte) cell {
	if !allDigits(bytes.TrimPrefix(text, []byte("-"))) {
		value, _, ok := parsePlain(text)
		if !ok {
			value, _ = strconv.ParseFloat(string(text), 64) // infinite if out of range
		}
		if math.Abs(value) < 1<<53 {
			return cell{number: value, typed: true}
		}
	}
	return cell{text: text}
}
