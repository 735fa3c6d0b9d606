package external

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/riskgym/riskgym/internal/child"
)

var errSurplus = errors.New("it has far more entries than were asked for")

// parse reads a message into r. Unlike encoding/json it allocates nothing, and
// reads the NaN and Infinity that Python writes, so that check can place them.
func (r *reply) parse(message []byte) error {
	for _, c := range [...]*column{&r.index, &r.vector, &r.allowed, &r.reward, &r.terminated, &r.truncated} {
		*c = column{values: c.values[:0], rows: c.rows[:0]}
	}
	s := scanner{text: message}
	err := s.sequence('{', '}', func() error { return r.parseMember(&s) })
	if s.peek(); err == nil && s.at < len(message) {
		err = s.expected("the end of the line")
	}
	if err == nil {
		return nil
	}
	if own := child.Reported(message); own != nil {
		return own
	}
	return fmt.Errorf("its reply %s: %w", excerpt(message), err)
}

func (r *reply) parseMember(s *scanner) error {
	key, ok := s.quoted()
	if !ok || !s.take(':') {
		return s.expected(`a key in double quotes, and a colon`)
	}
	var c *column
	flags := false
	switch string(key) {
	case "index":
		c = &r.index
	case "vector":
		c = &r.vector
	case "reward":
		c = &r.reward
	case "allowed":
		c, flags = &r.allowed, true
	case "terminated":
		c, flags = &r.terminated, true
	case "truncated":
		c, flags = &r.truncated, true
	case "error":
		if s.null() {
			return nil
		}
		return s.expected("a text or null")
	default:
		return fmt.Errorf("unknown key %s; use index, vector, allowed, reward, terminated or truncated", excerpt(key))
	}
	if c.seen {
		return fmt.Errorf("%s is given twice", key)
	}
	c.seen = true
	var err error
	if r.packed && c != &r.allowed && s.peek() == '"' {
		err = c.unpack(s, &r.packer, flags, r.room+maxSlots)
	} else {
		err = c.parse(s, flags, r.room+maxSlots)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

func (c *column) unpack(s *scanner, packer *child.Packer, flags bool, most int) (err error) {
	text, ok := s.quoted()
	if !ok {
		return s.expected("a closing quote")
	}
	kind, _, _ := bytes.Cut(text, []byte{':'})
	c.kind = string(kind)
	if c.values, err = packer.Unpack(c.values, text, most); err != nil || !flags {
		return err
	}
	if i := slices.IndexFunc(c.values, func(x float64) bool { return x != 0 && x != 1 }); i >= 0 {
		return fmt.Errorf("%v is neither 1 nor 0", c.values[i])
	}
	return nil
}

func (c *column) parse(s *scanner, flags bool, most int) error {
	if s.null() {
		return nil
	}
	value := func() error {
		if len(c.values) == most {
			return errSurplus
		}
		x, err := s.value(flags)
		c.values = append(c.values, x)
		return err
	}
	return s.sequence('[', ']', func() error {
		switch start := len(c.values); {
		case len(c.rows) == most:
			return errSurplus
		case s.peek() == '[':
			err := s.sequence('[', ']', value)
			c.rows = append(c.rows, len(c.values)-start)
			return err
		case s.null():
			c.rows = append(c.rows, nullRow)
			return nil
		}
		return value()
	})
}

// scanner reads the part of JSON that replies use.
type scanner struct {
	text []byte
	at   int
}

// peek skips spaces and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.text); s.at++ {
		if b := s.text[s.at]; b != ' ' && b != '\t' && b != '\r' {
			return b
		}
	}
	return 0
}

func (s *scanner) take(b byte) bool {
	if s.peek() != b {
		return false
	}
	s.at++
	return true
}

func (s *scanner) null() bool {
	if s.peek() != 'n' || !bytes.HasPrefix(s.text[s.at:], []byte("null")) {
		return false
	}
	s.at += len("null")
	return true
}

func (s *scanner) expected(what string) error {
	return fmt.Errorf("expected %s at byte %d", what, s.at+1)
}

// sequence reads items between two brackets, with commas between them.
func (s *scanner) sequence(opening, closing byte, item func() error) error {
	if !s.take(opening) {
		return s.expected(strconv.QuoteRune(rune(opening)))
	}
	for first := true; !s.take(closing); first = false {
		if !first && !s.take(',') {
			return s.expected("a comma or " + strconv.QuoteRune(rune(closing)))
		}
		if err := item(); err != nil {
			return err
		}
	}
	return nil
}

// quoted reads a string, and leaves any escapes in it.
func (s *scanner) quoted() (text []byte, ok bool) {
	if !s.take('"') {
		return nil, false
	}
	if text, _, ok = bytes.Cut(s.text[s.at:], []byte{'"'}); ok {
		s.at += len(text) + 1
	}
	return text, ok
}

// value reads a number or, as 1 or 0, a flag.
func (s *scanner) value(flag bool) (float64, error) {
	s.peek()
	rest, n := s.text[s.at:], 0
	for n < len(rest) && rest[n] > ' ' && rest[n] != ',' && rest[n] != ']' {
		n++
	}
	token := rest[:n]
	s.at += n
	if flag {
		switch string(token) {
		case "true", "1":
			return 1, nil
		case "false", "0":
			return 0, nil
		}
		return 0, fmt.Errorf("%s is neither true nor false", excerpt(token))
	}
	x, err := strconv.ParseFloat(string(token), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, fmt.Errorf("%s is not a number", excerpt(token))
	}
	return x, nil
}
