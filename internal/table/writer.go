package table

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/limit"
)

// sink is a file format that can be written. Writer checks each row's length and types.
type sink interface {
	write(cells []any) error
	finish() error
}

// Writer writes a table to a temporary file, which Commit puts in its place.
type Writer struct {
	path  string
	file  *atomicfile.File
	zip   *gzip.Writer
	out   *bufio.Writer
	sink  sink
	width int
	err   error // the first failure, which Commit repeats
}

// CheckExtension returns an error unless the path names a format that Create writes.
func CheckExtension(path string) error {
	if format, _ := extension(path); !slices.Contains([]string{".csv", ".tsv", ".jsonl", ".ndjson", ".parquet"}, format) {
		return errors.New("the name must end in .csv, .tsv, .jsonl, .ndjson or .parquet, which .gz may follow")
	}
	return nil
}

func extension(path string) (format string, zipped bool) {
	name, zipped := strings.CutSuffix(strings.ToLower(path), ".gz")
	return filepath.Ext(name), zipped
}

// Create starts a table with the given columns. It is CSV unless the path ends in
// .tsv, .jsonl, .ndjson or .parquet, and a further .gz gets gzip. Defer Abort, and
// call Commit on success.
func Create(path string, columns ...string) (*Writer, error) {
	w := &Writer{path: path, width: len(columns)}
	if len(columns) == 0 || len(columns) > maxColumns {
		return nil, w.fail(limit.Errorf("a table cannot have that many columns: it would have %d, and the limit is from 1 to %d", len(columns), maxColumns))
	}
	var err error
	if w.file, err = atomicfile.Create(path); err != nil {
		return nil, w.fail(err)
	}
	w.out = bufio.NewWriterSize(w.file, 64<<10)
	format, zipped := extension(path)
	if zipped {
		w.zip = gzip.NewWriter(w.file)
		w.out.Reset(w.zip)
	}
	switch format {
	case ".jsonl", ".ndjson":
		w.sink, err = newJSONSink(w.out, columns)
	case ".parquet":
		w.sink, err = newParquetSink(w.out, columns)
	case ".tsv":
		w.sink, err = newDelimitedSink(w.out, '\t', columns)
	default:
		w.sink, err = newDelimitedSink(w.out, ',', columns)
	}
	if err = w.fail(err); err != nil {
		w.Abort()
		return nil, err
	}
	return w, nil
}

// Write adds a row. A cell is a string, int, int64, float64, bool or nil. In
// Parquet, a column keeps the type of its first value.
func (w *Writer) Write(cells ...any) error {
	if w.err != nil {
		return w.err
	}
	if len(cells) != w.width {
		return w.fail(fmt.Errorf("a row has %d cells for %d columns", len(cells), w.width))
	}
	for i, c := range cells {
		switch c.(type) {
		case nil, string, int, int64, float64, bool:
		default:
			return w.fail(fmt.Errorf("column %d is not a string, int, int64, float64, bool or nil", i+1))
		}
	}
	return w.fail(w.sink.write(cells))
}

// Commit puts the finished file in place. After any failure it leaves what was
// at the path untouched.
func (w *Writer) Commit() error {
	defer w.Abort()
	if w.err != nil {
		return w.err
	}
	steps := []func() error{w.sink.finish, w.out.Flush}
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

// distinct refuses a repeated name, in the formats that find cells by name.
func distinct(columns []string) error {
	for i, column := range columns {
		if slices.Contains(columns[:i], column) {
			return fmt.Errorf("two columns are named %q", column)
		}
	}
	return nil
}
