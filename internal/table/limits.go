package table

import (
	"fmt"
	"io"
	"math"
)

const (
	maxLine    = 1 << 20
	maxLines   = 100_000_000 // empty ones included
	maxColumns = 1 << 14
	maxDepth   = 32
	maxPath    = 1 << 10 // the name of a nested value

	// Rows that are all alike shrink as much as any bomb does, so the ratio binds only
	// past a size that is quick to read. A log that numbers its episodes stays under it.
	maxUnpacked  = 4 << 30
	freeUnpacked = 128 << 20
	maxRatio     = 250
)

var (
	errLongLine    = fmt.Errorf("the row is longer than the limit of %d MiB", maxLine>>20)
	errManyLines   = fmt.Errorf("the file has more than the limit of %d lines", maxLines)
	errManyColumns = fmt.Errorf("the row has more than the limit of %d columns", maxColumns)
	errDeep        = fmt.Errorf("the row is nested deeper than the limit of %d levels", maxDepth)
	errLongName    = fmt.Errorf("a key is longer than the limit of %d bytes", maxPath)
	errRatio       = fmt.Errorf("the file unpacks to more than the limit of %d MiB plus %d times its size; if it is sound, save it as plain text",
		freeUnpacked>>20, maxRatio)
)

// rowLimit is the most rows that a reader's caller can hold.
type rowLimit struct {
	left int
	err  error
}

var noRowLimit = rowLimit{left: math.MaxInt}

// Limit makes it an error for more than so many rows to follow. The error ends with
// the remedy. Where the format tells the number of rows, the next row is refused.
func (r *Reader) Limit(rows int, remedy string) {
	r.limit = rowLimit{rows, fmt.Errorf("the table has more than the limit of %d rows; %s", rows, remedy)}
	if r.knownRows > int64(rows) {
		r.limit.left = 0
	}
}

// capped fails once more than limit bytes have been read.
type capped struct {
	r           io.Reader
	read, limit int64
	packed      *capped // what r unpacks, if anything
}

func (c *capped) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	switch c.read += int64(n); {
	case c.read > c.limit:
		return 0, fmt.Errorf("the contents are larger than the limit of %d MiB", c.limit>>20)
	case c.packed != nil && c.read > freeUnpacked+maxRatio*c.packed.read:
		return 0, errRatio
	}
	return n, err
}
