package table

import (
	"bytes"
	"slices"
)

// asDigit returns "1" for true and "0" for false, in any case, and other text as it is.
func asDigit(text []byte) []byte {
	switch {
	case len(text) == 4 && bytes.EqualFold(text, []byte("true")):
		return []byte("1")
	case len(text) == 5 && bytes.EqualFold(text, []byte("false")):
		return []byte("0")
	}
	return text
}

func isTruth(text []byte) bool { return len(asDigit(text)) != len(text) }

// Respell gives truth values the spelling that they have among known labels, since
// formats disagree on it: True, TRUE, true or 1. A label that is known stays as it is.
func (c *Census) Respell(known []string) {
	for number, label := range c.labels {
		digit := string(asDigit([]byte(label)))
		if digit != "0" && digit != "1" || slices.Contains(known, label) {
			continue
		}
		at := slices.IndexFunc(known, func(k string) bool { return string(asDigit([]byte(k))) == digit })
		if at < 0 {
			continue
		}
		if _, taken := c.numbers[known[at]]; !taken {
			delete(c.numbers, label)
			c.labels[number], c.numbers[known[at]] = known[at], int32(number)
		}
	}
}
