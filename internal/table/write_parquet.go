package table

import (
	"fmt"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go"
)

// A row group is held in memory until it has about this many cells.
const groupCells = 1 << 21

// parquetSink writes Parquet. Rows wait in batches, and the first batch sets the
// columns' types; a column that it leaves empty is text.
type parquetSink struct {
	out     io.Writer
	columns []string
	nodes   []parquet.Node // nil while the type is unknown
	kinds   []parquet.Kind
	writer  *parquet.GenericWriter[any]
	values  []parquet.Value
	rows    []parquet.Row // views of values
}

func newParquetSink(out io.Writer, columns []string) (sink, error) {
	n := len(columns)
	return &parquetSink{
		out: out, columns: slices.Clone(columns), nodes: make([]parquet.Node, n), kinds: make([]parquet.Kind, n),
		values: make([]parquet.Value, 0, n*min(aheadRows, groupCells/8/n)),
	}, distinct(columns)
}

func (s *parquetSink) write(cells []any) error {
	for i, c := range cells {
		var v parquet.Value
		switch c := c.(type) {
		case nil:
			s.values = append(s.values, v.Level(0, 0, i))
			continue
		case string:
			v = parquet.ByteArrayValue([]byte(c))
		case int:
			v = parquet.Int64Value(int64(c))
		case int64:
			v = parquet.Int64Value(c)
		case float64:
			v = parquet.DoubleValue(c)
		case bool:
			v = parquet.BooleanValue(c)
		}
		if s.nodes[i] == nil {
			s.setKind(i, v.Kind())
		} else if v.Kind() != s.kinds[i] {
			return fmt.Errorf("column %q is of type %v, and cannot hold a %T", s.columns[i], s.kinds[i], c)
		}
		s.values = append(s.values, v.Level(0, 1, i))
	}
	s.rows = append(s.rows, s.values[len(s.values)-len(cells):])
	if len(s.values) < cap(s.values) {
		return nil
	}
	return s.flush()
}

func (s *parquetSink) setKind(column int, kind parquet.Kind) {
	node := parquet.Encoded(parquet.String(), &parquet.RLEDictionary)
	switch kind {
	case parquet.Int64:
		node = parquet.Int(64)
	case parquet.Double:
		node = parquet.Leaf(parquet.DoubleType)
	case parquet.Boolean:
		node = parquet.Leaf(parquet.BooleanType)
	}
	s.nodes[column], s.kinds[column] = parquet.Optional(node), kind
}

func (s *parquetSink) flush() error {
	if s.writer == nil {
		var root orderedGroup
		root.Group = parquet.Group{}
		for i, name := range s.columns {
			if s.nodes[i] == nil {
				s.setKind(i, parquet.ByteArray)
			}
			root.Group[name] = s.nodes[i]
			root.fields = append(root.fields, parquet.Group{name: s.nodes[i]}.Fields()...)
		}
		s.writer = parquet.NewGenericWriter[any](s.out, parquet.NewSchema("table", root),
			parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(int64(groupCells/len(s.columns))))
	}
	_, err := s.writer.WriteRows(s.rows)
	s.values, s.rows = s.values[:0], s.rows[:0]
	return err
}

func (s *parquetSink) finish() error {
	if err := s.flush(); err != nil {
		return err
	}
	return s.writer.Close()
}

// orderedGroup keeps the order of its fields, which a parquet.Group sorts.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }
