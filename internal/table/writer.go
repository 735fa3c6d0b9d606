package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/atomicfile"
)

// Writer writes a table to a temporary file, which Commit puts in its place.
type Writer struct {
	path      string
	file      *atomicfile.File
	zip       *gzip.Writer
	out       *bufio.Writer
	delimiter byte
	width     int
	line      []byte
	err       error // the first failure, which Commit repeats
}

// Create starts a CSV file with the given header. A path that ends in .tsv gets
// tabs, and a further .gz gets gzip. Defer Abort, and call Commit on success.
func Create(path string, columns ...string) (*Writer, error) {
	w := &Writer{path: path, delimiter: ',', width: len(columns)}
	if len(columns) == 0 {
		return nil, w.fail(errors.New("a table needs a column"))
	}
	var err error
	if w.file, err = atomicfile.Create(path); err != nil {
		return nil, w.fail(err)
	}
	w.out = bufio.NewWriterSize(w.file, 64<<10)
	name, zipped := strings.CutSuffix(strings.ToLower(path), ".gz")
	if zipped {
		w.zip = gzip.NewWriter(w.file)
		w.out.Reset(w.zip)
	}
	if strings.HasSuffix(name, ".tsv") {
		w.delimiter = '\t'
	}
	header := make([]any, len(columns))
	for i, column := range columns {
		header[i] = column
	}
	if err := w.Write(header...); err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

// Write adds a row. A cell is a string, int, int64, float64, bool or nil.
func (w *Writer) Write(cells ...any) error {
	if w.err != nil {
		return w.err
	}
	if len(cells) != w.width {
		return w.fail(fmt.Errorf("a row has %d cells for %d columns", len(cells), w.width))
	}
	line := w.line[:0]
	for i, c := range cells {
		if i > 0 {
			line = append(line, w.delimiter)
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
		default:
			return w.fail(fmt.Errorf("column %d is not a string, int, int64, float64, bool or nil", i+1))
		}
	}
	if len(line) == 0 {
		line = append(line, `""`...)
	}
	w.line = append(line, '\n')
	_, err := w.out.Write(w.line)
	return w.fail(err)
}

// Commit puts the finished file in place. After any failure it leaves what was
// at the path untouched.
func (w *Writer) Commit() error {
	defer w.Abort()
	if w.err != nil {
		return w.err
	}
	steps := []func() error{w.out.Flush}
	if w.zip != nil {
		steps = append(steps, w.zip.Close)
	}
	for _, step := range append(steps, w.file.Commit) {
		if err := step(); err != nil {
			return w.fail(err)
		}
	}
	return nil
}

// Abort discards the table. After Commit it does nothing.
func (w *Writer) Abort() {
	w.file.Abort()
	_ = w.fail(fs.ErrClosed)
}

// fail records the first error, under the user's path and not the temporary one.
func (w *Writer) fail(err error) error {
	if err != nil && w.err == nil {
		w.err = fmt.Errorf("cannot write %s: %w", w.path, err)
	}
	return w.err
}

// appendFloat appends the fewest digits that read back as x.
func appendFloat(dst []byte, x float64) []byte {
	if size := math.Abs(x); size >= 1e-5 && size < 1e21 {
		return strconv.AppendFloat(dst, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(dst, x, 'g', -1, 64)
}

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
