package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// A stream that must be read twice is held in memory up to this size.
const maxHeld = 8 << 20

// spool keeps what is written to it: in memory, or if long in a temporary file.
type spool struct {
	held    []byte
	file    *os.File
	size    int64
	removed bool
}

func (s *spool) Write(p []byte) (_ int, err error) {
	switch s.size += int64(len(p)); {
	case s.size > maxUnpacked:
		return 0, fmt.Errorf("the contents are larger than the limit of %d MiB", maxUnpacked>>20)
	case s.size <= maxHeld:
		s.held = append(s.held, p...)
		return len(p), nil
	case s.file == nil:
		if s.file, err = os.CreateTemp("", "riskgym-table-"); err != nil {
			return 0, fmt.Errorf("making a temporary copy: %w", err)
		}
		s.removed = os.Remove(s.file.Name()) == nil // where an open file can go, a kill leaves nothing
		if _, err := s.file.Write(s.held); err != nil {
			return 0, err
		}
		s.held = nil
	}
	return s.file.Write(p)
}

func (s *spool) contents() *io.SectionReader {
	if s.file == nil {
		return inMemory(s.held)
	}
	return io.NewSectionReader(s.file, 0, s.size)
}

func inMemory(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

func (s *spool) Close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if !s.removed {
		err = errors.Join(err, os.Remove(s.file.Name()))
	}
	*s = spool{}
	return err
}
