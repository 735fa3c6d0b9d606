package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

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

// readFooter decodes the footer, unless it would take too much memory to open. It also
// returns its bytes, without the metadata keys: nothing here reads them, and the library
// refuses one that has no value.
func readFooter(file *io.SectionReader, metadata *format.FileMetaData) ([]byte, error) {
	var end [8]byte
	if _, err := file.ReadAt(end[:], file.Size()-8); err != nil {
		return nil, damaged(err)
	}
	size := int64(binary.LittleEndian.Uint32(end[:]))
	switch {
	case string(end[4:]) != "PAR1" || size > file.Size()-8:
		return nil, damaged(errors.New("it has no footer"))
	case size > maxFooter:
		return nil, errLargeFooter
	}
	footer := make([]byte, size)
	if _, err := file.ReadAt(footer, file.Size()-8-size); err != nil {
		return nil, damaged(err)
	}
	footer, err := withoutKeys(footer)
	if err == nil {
		_, err = decodeThrift(footer, metadata)
	}
	if errors.Is(err, errLargeFooter) {
		return nil, err
	} else if err != nil {
		return nil, damaged(err)
	}
	leaves, err := countLeaves(metadata.Schema)
	if err != nil {
		return nil, err
	}
	for i := range metadata.RowGroups {
		if len(metadata.RowGroups[i].Columns) != leaves {
			return nil, damaged(errors.New("its counts of columns disagree"))
		}
	}
	return footer, nil
}

// keyLists are the fields that lead to the metadata of the file, and of a column in a row group.
var keyLists = [][]int16{{5}, {4, 1, 3, 8}}

// withoutKeys returns a footer whose lists of metadata keys are empty.
func withoutKeys(footer []byte) (kept []byte, _ error) {
	const emptyList = 0x0c // of structs
	from := 0
	w := thriftWalk{r: new(thrift.CompactProtocol).NewReaderFromBytes(footer), size: len(footer)}
	w.onList = func(start, end int) {
		if slices.ContainsFunc(keyLists, func(fields []int16) bool { return slices.Equal(fields, w.fields) }) {
			kept, from = append(append(kept, footer[from:start]...), emptyList), end
		}
	}
	err := w.skip(thrift.STRUCT, 0)
	return append(kept, footer[from:]...), err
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
	fields      []int16              // that lead to the current value
	onList      func(start, end int) // if not nil, is told the bytes of each field that is a list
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
	for id := int16(0); ; {
		field, err := w.r.ReadField()
		if err != nil || field.Type == thrift.STOP {
			return err
		}
		if id += field.ID; !field.Delta {
			id = field.ID
		}
		if field.Type == thrift.TRUE || field.Type == thrift.FALSE { // which are their own values
			continue
		}
		start := w.r.BytesRead()
		w.fields = append(w.fields, id)
		if err := w.skip(field.Type, depth+1); err != nil {
			return err
		}
		if field.Type == thrift.LIST && w.onList != nil {
			w.onList(start, w.r.BytesRead())
		}
		w.fields = w.fields[:len(w.fields)-1]
	}
}
