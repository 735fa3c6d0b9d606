package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
)

// An object after comments or a Markdown fence counts, so that the error names those lines.
var jsonObject = regexp.MustCompile(`^\s*((#|//|\x60).*\n\s*)*\{\s*("(\\.|[^"\\])*"\s*:|\})`)

// openFormat tells the format from the contents. JSON Lines is read twice, and Parquet
// and zip out of order, so a stream of these is first copied.
func (o *opener) openFormat(r io.Reader, name, member string) (*Reader, error) {
	fail := func(err error) (*Reader, error) { return nil, rowError(name, 0, err) }
	file, unpacked := section(r), int64(maxUnpacked)
	if o.archives > 0 { // or the ratios of the two would multiply
		unpacked = min(unpacked, freeUnpacked+o.packed*maxRatio)
	}
	in, head, zipped, err := unzip(r, unpacked)
	if err != nil {
		return fail(err)
	}
	if member != "" && !isZip(head) {
		return fail(fmt.Errorf("the file is no workbook or zip archive, so it has no part %q", member))
	}
	if isParquet(head) || isZip(head) {
		if zipped {
			file = nil
		}
		if file, err = o.whole(file, in); err != nil {
			return fail(err)
		}
		if isZip(head) {
			return o.openZip(file, name, member)
		}
		return o.openParquet(file, name)
	}
	text, err := decodeText(in, head)
	if err != nil {
		return fail(err)
	}
	lines := bufio.NewReaderSize(text, maxLine)
	start, err := lines.Peek(maxLine)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return fail(err)
	case isDocument(start, name):
		return o.openDocument(lines, name)
	case jsonObject.Match(start):
		if file, err = o.whole(file, lines); err != nil {
			return fail(err)
		}
		return openJSONLines(file, name)
	}
	return o.openDelimited(lines, name, sniff)
}

// isParquet looks past the magic word, with which a header might begin too.
func isParquet(head string) bool {
	return len(head) > 4 && strings.HasPrefix(head, "PAR1") && (head[4] == 0x15 || strings.Contains(head, "\x00"))
}

// section returns the rest of r for reading in any order, or nil if r is a stream.
func section(r io.Reader) *io.SectionReader {
	if whole, ok := r.(*io.SectionReader); ok {
		return io.NewSectionReader(whole, 0, whole.Size())
	}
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
