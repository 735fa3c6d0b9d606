package table

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/riskgym/riskgym/internal/limit"
)

// Options say how to open a table. The zero value is ready to use.
type Options struct {
	// Want lists column names that the caller expects. Any of them helps to tell the
	// header from a title, and a Parquet list among them may vary in length.
	Want []string

	// AllColumns says that every column will be read, so any Parquet list may vary in length.
	AllColumns bool

	// Memory bounds what a format must hold at once. The zero value is the system's budget.
	Memory limit.Budget

	// EndAtNotes lets notes or a second table end the table, where they would be an
	// error. The caller must then tell the user of [Reader.NotesRow].
	EndAtNotes bool
}

// Open is [Options.Open] with only the wanted names.
func Open(path string, want ...string) (*Reader, error) { return Options{Want: want}.Open(path) }

// NewReader is [Options.Read] with only the wanted names.
func NewReader(r io.Reader, name string, want ...string) (*Reader, error) {
	return Options{Want: want}.Read(r, name)
}

// Open opens the table in a file or in a folder of Parquet parts. After the path of a
// workbook or a zip archive, "#" and a name choose a sheet or a member.
func (options Options) Open(path string) (*Reader, error) {
	o := newOpener(options)
	path, member := splitMember(path)
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return o.finish(o.openFolder(path))
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	o.closers = append(o.closers, file)
	return o.finish(o.openFormat(file, path, member))
}

// Read is like Open for a stream, which messages call name.
func (options Options) Read(r io.Reader, name string) (*Reader, error) {
	o := newOpener(options)
	return o.finish(o.openFormat(r, name, ""))
}

// Files returns the files that Open would read for a path, or none if there are none.
func Files(path string) []string {
	path, _ = splitMember(path)
	info, err := os.Stat(path)
	if err != nil {
		return nil
	} else if !info.IsDir() {
		return []string{path}
	}
	parts, _ := findParts(path) // Open reports the error
	return parts
}

// splitMember parts "book.xlsx#Sheet1". A file that has the whole name wins.
func splitMember(path string) (file, member string) {
	if _, err := os.Stat(path); err == nil {
		return path, ""
	}
	for i := strings.LastIndexByte(path, '#'); i > 0; i = strings.LastIndexByte(path[:i], '#') {
		if info, err := os.Stat(path[:i]); err == nil && !info.IsDir() {
			return path[:i], path[i+1:]
		}
	}
	return path, ""
}

// opener opens one table, through any containers around it.
type opener struct {
	Options
	closers  []io.Closer
	archives int   // that have been entered
	packed   int64 // the size of the outermost
}

func newOpener(options Options) *opener {
	if options.Memory.Bytes == 0 {
		options.Memory = limit.Memory(context.Background())
	}
	return &opener{Options: options}
}

// finish hands what was opened on the way to the reader, or closes it.
func (o *opener) finish(r *Reader, err error) (*Reader, error) {
	slices.Reverse(o.closers)
	if err == nil {
		r.closers = o.closers
		return r, nil
	}
	for _, closer := range o.closers {
		err = errors.Join(err, closer.Close())
	}
	return nil, err
}

// whole returns file, or if that is nil a copy of the stream, for reading in any order.
func (o *opener) whole(file *io.SectionReader, stream io.Reader) (*io.SectionReader, error) {
	if file != nil {
		return file, nil
	}
	copied := new(spool)
	o.closers = append(o.closers, copied)
	_, err := io.Copy(copied, stream)
	return copied.contents(), err
}

// tooLarge is the error for a thing that may take only so many bytes of the budget.
func tooLarge(budget limit.Budget, thing string, most int64, remedy string) error {
	return limit.Errorf("%s more than the limit of %d MiB; %s, or %s", thing, most>>20, budget.Raise, remedy)
}
