package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// The Parquet library allocates whatever a file claims, and running out of memory
// cannot be recovered from. So claims are checked before the library sees them.
const (
	maxFooter      = 32 << 20
	maxFooterItems = 1 << 22 // in its lists, where a struct counts as structItems
	structItems    = 16
)

var errLargeFooter = fmt.Errorf("the Parquet footer is past the limit of %d MiB or %d records; write fewer row groups or columns",
	maxFooter>>20, maxFooterItems/structItems)

// checkFooter refuses a footer that would take too much memory to open.
func checkFooter(file *io.SectionReader) error {
	var end [8]byte
	if _, err := file.ReadAt(end[:], file.Size()-8); err != nil {
		return damaged(err)
	}
	size := int64(binary.LittleEndian.Uint32(end[:]))
	switch {
	case string(end[4:]) != "PAR1" || size > file.Size()-8:
		return damaged(errors.New("it has no footer"))
	case size > maxFooter:
		return errLargeFooter
	}
	footer := make([]byte, size)
	if _, err := file.ReadAt(footer, file.Size()-8-size); err != nil {
		return damaged(err)
	}
	var metadata format.FileMetaData
	if _, err := decodeThrift(footer, &metadata); errors.Is(err, errLargeFooter) {
		return err
	} else if err != nil {
		return damaged(err)
	}
	leaves, err := countLeaves(metadata.Schema)
	if err != nil {
		return err
	}
	for i := range metadata.RowGroups {
		if len(metadata.RowGroups[i].Columns) != leaves {
			return damaged(errors.New("its counts of columns disagree"))
		}
	}
	return nil
}

// countLeaves counts the stored columns of a schema, which lists a tree depth first.
func countLeaves(schema []format.SchemaElement) (leaves int, _ error) {
	var open []int32 // the members still to come, at each level
	for i := range schema {
		for len(open) > 0 && open[len(open)-1] == 0 {
			open = open[:len(open)-1]
		}
		if len(open) > 0 {
			open[len(open)-1]--
		}
		switch members := schema[i].NumChildren.V; {
		case members < 0 || int(members) >= len(schema):
			return 0, damaged(errors.New("its counts of columns disagree"))
		case len(open) > maxDepth:
			return 0, errDeep
		case len(schema[i].Name) > maxPath:
			return 0, errLongName
		case members > 0:
			open = append(open, members)
		case schema[i].Type.Valid:
			leaves++
		}
	}
	if leaves > maxColumns {
		return 0, errManyColumns
	}
	return leaves, nil
}

// decodeThrift decodes the struct that begins data, and returns its length.
func decodeThrift(data []byte, into any) (int, error) {
	var protocol thrift.CompactProtocol
	w := thriftWalk{r: protocol.NewReaderFromBytes(data), size: len(data)}
	if err := w.skip(thrift.STRUCT, 0); err != nil {
		return 0, err
	}
	return w.r.BytesRead(), thrift.Unmarshal(&protocol, data[:w.r.BytesRead()], into)
}

// thriftWalk passes over values without keeping them, to see that they are all there.
type thriftWalk struct {
	r           thrift.Reader
	size, items int
}

func (w *thriftWalk) skip(kind thrift.Type, depth int) (err error) {
	switch {
	case depth > maxDepth:
		return errDeep
	case kind == thrift.TRUE, kind == thrift.FALSE, kind == thrift.I8:
		_, err = w.r.ReadInt8()
	case kind == thrift.I16, kind == thrift.I32, kind == thrift.I64:
		_, err = w.r.ReadInt64()
	case kind == thrift.DOUBLE:
		_, err = w.r.ReadFloat64()
	case kind == thrift.BINARY:
		_, err = w.r.ReadBytes()
	case kind == thrift.LIST:
		err = w.skipList(depth)
	case kind == thrift.STRUCT:
		err = w.skipStruct(depth)
	default:
		err = errors.New("a field has an unknown type")
	}
	return err
}

func (w *thriftWalk) skipList(depth int) error {
	list, err := w.r.ReadList()
	if err != nil {
		return err
	}
	if int(list.Size) > w.size {
		return io.ErrUnexpectedEOF
	}
	if w.items += int(list.Size); list.Type == thrift.STRUCT {
		w.items += int(list.Size) * (structItems - 1)
	}
	if w.items > maxFooterItems {
		return errLargeFooter
	}
	for i := int32(0); i < list.Size && err == nil; i++ {
		err = w.skip(list.Type, depth+1)
	}
	return err
}

func (w *thriftWalk) skipStruct(depth int) error {
	for {
		field, err := w.r.ReadField()
		switch {
		case err != nil || field.Type == thrift.STOP:
			return err
		case field.Type != thrift.TRUE && field.Type != thrift.FALSE: // which are their own values
			if err := w.skip(field.Type, depth+1); err != nil {
				return err
			}
		}
	}
}
