package child

import (
	"bufio"
	"bytes"
	"io"
	"slices"
	"strconv"
)

// received is a message, with any bytes that were attached to it.
type received struct{ text, attached []byte }

// Attached returns the bytes that came with the last message. They are valid until the next Send.
func (p *Process) Attached() []byte { return p.attached }

// next reads a message and its attachment.
func (p *Process) next(r *bufio.Reader) (m received, err error) {
	if m.text, err = nextMessage(r, &p.strayTail); err != nil || !p.attachments {
		return m, err
	}
	digits, found := bytes.CutPrefix(m.text, []byte{'#'})
	if !found {
		return m, nil
	}
	size, err := strconv.Atoi(string(digits))
	if err != nil || size < 0 || size > maxBytes {
		return m, nil //nolint:nilerr // the caller finds it to be no JSON, and quotes it
	}
	select {
	case m.attached = <-p.spare:
	default:
	}
	m.attached = slices.Grow(m.attached[:0], size)[:size]
	if _, err = io.ReadFull(r, m.attached); err == nil {
		m.text, err = nextMessage(r, &p.strayTail)
	}
	return m, err
}

// recycle lets the reader use the last attachment's memory again.
func (p *Process) recycle() {
	if p.attached != nil && len(p.spare) == 0 {
		p.spare <- p.attached
	}
	p.attached = nil
}
