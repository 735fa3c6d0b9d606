package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
)

// A stream that must be read twice is held in memory up to this size.
const maxHeld = 8 << 20

var (
	// An object after comments or a Markdown fence counts, so that the error names those lines.
	jsonObject = regexp.MustCompile(`^\s*((#|//|\x60).*\n\s*)*\{\s*("(\\.|[^"\\])*"\s*:|\})`)
	jsonArray  = regexp.MustCompile(`^\s*\[\s*\{\s*"`)
)

// openFormat tells the format from the contents. JSON Lines is read twice and
// Parquet out of order, so a stream of either is first copied to the spool.
func openFormat(r io.Reader, name string, want []string, spool *spool) (*Reader, error) {
	fail := func(err error) (*Reader, error) { return nil, rowError(name, 0, err) }
	file := section(r)
	in, head, zipped, err := unzip(r, maxUnpacked)
	if err != nil {
		return fail(err)
	}
	if isParquet(head) {
		if file == nil || zipped {
			if file, err = spool.fill(in); err != nil {
				return fail(err)
			}
		}
		return openParquet(file, name, want)
	}
	text, err := decodeText(in, head)
	if err != nil {
		return fail(err)
	}
	lines := bufio.NewReaderSize(text, maxLine)
	start, err := lines.Peek(64 << 10)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return fail(err)
	case jsonArray.Match(start):
		return fail(errors.New("the file is one JSON array; save it as JSON Lines, with an object on each line"))
	case jsonObject.Match(start):
		if file == nil {
			if file, err = spool.fill(lines); err != nil {
				return fail(err)
			}
		}
		return openJSONLines(file, name)
	}
	d, err := openDelimited(lines, name, want)
	if err != nil {
		return nil, err
	}
	return newReader(d, name, d.columns, d.delimiter == ';'), nil
}

// isParquet looks past the magic word, with which a header might begin too.
func isParquet(head string) bool {
	return len(head) > 4 && strings.HasPrefix(head, "PAR1") && (head[4] == 0x15 || strings.Contains(head, "\x00"))
}

// section returns the rest of r for reading in any order, or nil if r is a stream.
func section(r io.Reader) *io.SectionReader {
	file, ok := r.(*os.File)
	if !ok {
		return nil
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	at, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	return io.NewSectionReader(file, at, info.Size()-at)
}

// spool keeps a copy of a stream: in memory, or if long in a temporary file.
type spool struct {
	file    *os.File
	removed bool
}

func (s *spool) fill(r io.Reader) (*io.SectionReader, error) {
	held, err := io.ReadAll(io.LimitReader(r, maxHeld))
	if err != nil || len(held) < maxHeld {
		return io.NewSectionReader(bytes.NewReader(held), 0, int64(len(held))), err
	}
	if s.file, err = os.CreateTemp("", "riskgym-table-"); err != nil {
		return nil, fmt.Errorf("making a temporary copy: %w", err)
	}
	s.removed = os.Remove(s.file.Name()) == nil // where an open file can go, a kill leaves nothing
	size, err := io.Copy(s.file, io.MultiReader(bytes.NewReader(held), &capped{r: r, limit: maxUnpacked}))
	return io.NewSectionReader(s.file, 0, size), err
}

func (s *spool) Close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if !s.removed {
		err = errors.Join(err, os.Remove(s.file.Name()))
	}
	return err
}
