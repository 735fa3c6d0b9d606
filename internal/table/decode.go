package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\xef\xbb\xbf"

func openFile(path string) (file io.ReadCloser, name string, err error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, "", fmt.Errorf("%s is a folder, not a file", path)
	}
	file, err = os.Open(path)
	return file, path, err
}

// decode undoes gzip (up to limit bytes), UTF-16 and UTF-32, and makes every
// line end "\n". Windows-1252 has no mark, so it is left to the caller.
func decode(r io.Reader, limit int64) (io.Reader, error) {
	in, head, _, err := unzip(r, limit)
	if err != nil {
		return nil, err
	}
	return decodeText(in, head)
}

// unzip undoes gzip, if r has it, and shows the first bytes of the result.
func unzip(r io.Reader, limit int64) (in *bufio.Reader, head string, zipped bool, err error) {
	if in, head, err = peek(r); err != nil || !strings.HasPrefix(head, "\x1f\x8b") {
		return in, head, false, err
	}
	packed := &capped{r: in, limit: math.MaxInt64}
	unzipped, err := gzip.NewReader(packed)
	if err != nil {
		return nil, "", true, gzipError(err)
	}
	in, head, err = peek(&capped{r: gunzip{unzipped}, limit: limit, packed: packed})
	return in, head, true, err
}

func decodeText(in *bufio.Reader, head string) (_ io.Reader, err error) {
	if cause := foreignFormat(head); cause != "" {
		return nil, errors.New(cause)
	}
	if wide := wideEncoding(head); wide != nil {
		if in, head, err = peek(wide.NewDecoder().Reader(in)); err != nil {
			return nil, err
		}
	}
	if strings.Contains(head, "\x00") {
		return nil, errors.New("the file is binary, not text; save it as CSV or plain text")
	}
	for strings.HasPrefix(head, byteOrderMark) {
		head = head[len(byteOrderMark):]
		if _, err := in.Discard(len(byteOrderMark)); err != nil {
			return nil, err
		}
	}
	return &newlines{r: in}, nil
}

func peek(r io.Reader) (*bufio.Reader, string, error) {
	in := bufio.NewReader(r)
	head, err := in.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, "", err
	}
	return in, string(head), nil
}

// foreignFormat says what to do with a file that is known not to be text.
func foreignFormat(head string) string {
	switch {
	case strings.HasPrefix(head, "PK\x03\x04"):
		return "the file is an Excel workbook or a zip archive, where text is needed"
	case strings.HasPrefix(head, "\xd0\xcf\x11\xe0"):
		return "the file is an Excel workbook of the older kind, or has a password; save it as .xlsx or CSV"
	case isParquet(head):
		return "the file is Parquet, where text is needed"
	case strings.HasPrefix(head, "\x28\xb5\x2f\xfd"), strings.HasPrefix(head, "\xfd7zXZ"),
		strings.HasPrefix(head, "BZh") && strings.Contains(head, "1AY&SY"):
		return "the file is compressed, but not with gzip; unpack it first"
	}
	return ""
}

// wideEncoding recognises UTF-32 by its mark, and UTF-16 by its mark or by the
// zero byte that goes with every ASCII character.
func wideEncoding(head string) encoding.Encoding {
	var zeros [2]int
	for i := range len(head) {
		if head[i] == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case strings.HasPrefix(head, "\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(head, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(head, "\xff\xfe"), zeros[1] > len(head)/4 && zeros[0] <= zeros[1]/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case strings.HasPrefix(head, "\xfe\xff"), zeros[0] > len(head)/4 && zeros[1] <= zeros[0]/8:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// appendWindows1252 appends src, with the bytes that are not UTF-8 read as Windows-1252.
func appendWindows1252(dst, src []byte) []byte {
	for len(src) > 0 {
		r, size := utf8.DecodeRune(src)
		if size == 1 {
			r = charmap.Windows1252.DecodeByte(src[0])
		}
		dst, src = utf8.AppendRune(dst, r), src[size:]
	}
	return dst
}

// gunzip explains the errors of a gzip stream.
type gunzip struct{ r io.Reader }

func (g gunzip) Read(p []byte) (int, error) {
	n, err := g.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = gzipError(err)
	}
	return n, err
}

func gzipError(err error) error {
	return fmt.Errorf("the gzip data is cut short or damaged; copy or compress the file again (%w)", err)
}

// newlines turns CRLF and CR into LF. It repeats its first error, which a
// bufio.Reader reports only once.
type newlines struct {
	r       io.Reader
	afterCR bool
	err     error
}

func (l *newlines) Read(p []byte) (n int, err error) {
	if l.err != nil {
		return 0, l.err
	}
	n, l.err = l.r.Read(p)
	if !l.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, l.err
	}
	kept, rest := 0, p[:n]
	for len(rest) > 0 {
		if l.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		end := bytes.IndexByte(rest, '\r')
		if l.afterCR = end >= 0; l.afterCR {
			rest[end] = '\n'
		} else {
			end = len(rest) - 1
		}
		kept += copy(p[kept:], rest[:end+1])
		rest = rest[end+1:]
	}
	return kept, l.err
}
