package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// parquetSource is the source for Parquet. It leaves a row's cells to load, so a
// column that nobody asks for is never decoded.
type parquetSource struct {
	groups  []parquet.RowGroup
	logical []format.LogicalTypeValue // of each stored column, as the file gives it
	columns []string
	numeric []int
	leaves  []*parquetLeaf // of each column; those of a list share one
	cells   []cell
	total   int64 // rows

	metadata *format.FileMetaData
	pages    pageChecker
	mended   spool

	group int   // the current row's group
	at    int64 // and its place there, from 1
	rows  int64 // in that group
	row   int
}

func newParquetSource(options Options) *parquetSource {
	return &parquetSource{group: -1, pages: pageChecker{budget: options.Memory, held: map[int]int64{}}}
}

func (o *opener) openParquet(file *io.SectionReader, name string) (*Reader, error) {
	p := newParquetSource(o.Options)
	o.closers = append(o.closers, &p.mended)
	if err := p.open(file, o.Options); err != nil {
		return nil, rowError(name, 0, err)
	}
	r := bareReader(p, name, p.columns)
	r.knownRows = p.total
	r.lazy, r.numeric, r.notations = p, p.numeric, learnNotations(len(p.columns), nil, false)
	return r, nil
}

func (p *parquetSource) open(file *io.SectionReader, options Options) (err error) {
	defer catchDamage(&err)
	var metadata format.FileMetaData
	footer, err := readFooter(file, &metadata)
	if err != nil {
		return err
	}
	if file, err = p.mend(file, footer, &metadata); err != nil {
		return err
	}
	p.pages.file = file
	f, err := parquet.OpenFile(file, file.Size(),
		parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(32<<10))
	if err != nil {
		return damaged(err)
	}
	p.groups, p.metadata, p.total = f.RowGroups(), f.Metadata(), f.NumRows()
	rows := f.NumRows()
	for _, g := range p.groups {
		if rows -= g.NumRows(); g.NumRows() < 0 || rows < 0 {
			return damaged(errRowCount)
		}
	}
	if rows != 0 {
		return damaged(errRowCount)
	}
	for _, element := range f.Metadata().Schema[1:] {
		if element.Type.Valid {
			p.logical = append(p.logical, element.LogicalType.Value)
		}
	}
	for _, c := range f.Root().Columns() {
		if err := p.add(c, c.Name(), options); err != nil {
			return err
		}
	}
	if len(p.columns) == 0 {
		return errors.New("the file has no columns")
	}
	p.cells = make([]cell, len(p.columns))
	return nil
}

// add makes the columns for a field: one for a plain value, and one for each
// member of a struct or a list.
func (p *parquetSource) add(c *parquet.Column, name string, options Options) error {
	inner := c
	for len(inner.Columns()) == 1 {
		inner = inner.Columns()[0]
	}
	list := inner.Leaf() && inner.MaxRepetitionLevel() == 1
	if !c.Leaf() && !list && !slices.ContainsFunc(append([]*parquet.Column{c}, c.Columns()...), isRepeatedGroup) {
		for _, member := range c.Columns() {
			if err := p.add(member, name+"_"+member.Name(), options); err != nil {
				return err
			}
		}
		return nil
	}
	leaf := &parquetLeaf{first: len(p.columns), width: 1, group: -1}
	numeric := false
	if inner.Leaf() && inner.MaxRepetitionLevel() <= 1 {
		leaf.stored, leaf.list = inner, list
		leaf.convert, numeric = converter(inner.Type(), p.logical[inner.Index()])
	}
	if list && leaf.convert != nil {
		wanted := options.AllColumns || slices.ContainsFunc(options.Want, func(w string) bool {
			index, ok := strings.CutPrefix(fold(w), fold(name))
			return ok && (index == "" || allDigits([]byte(index)))
		})
		width, err := p.listWidth(inner, wanted)
		if err != nil {
			return err
		}
		if width > int64(maxColumns/2) {
			leaf.convert = nil
		} else {
			leaf.width = int(width)
		}
	}
	if len(p.columns)+leaf.width > maxColumns {
		return errManyColumns
	}
	for i := range leaf.width {
		column := name
		if list && leaf.convert != nil {
			column += "_" + strconv.Itoa(i)
		}
		if numeric && leaf.convert != nil && name != "__index_level_0__" { // the index of pandas
			p.numeric = append(p.numeric, len(p.columns))
		}
		p.columns, p.leaves = append(p.columns, column), append(p.leaves, leaf)
	}
	return nil
}

func isRepeatedGroup(c *parquet.Column) bool { return c.Repeated() && !c.Leaf() }

// listWidth returns the length of a column's lists. Unless told to measure the
// longest, it decodes nothing and gives the mean, which is right for vectors.
func (p *parquetSource) listWidth(column *parquet.Column, measure bool) (int64, error) {
	width := int64(1)
	for group, g := range p.groups {
		chunk, rows := g.ColumnChunks()[column.Index()], g.NumRows()
		if rows == 0 {
			continue
		}
		width = max(width, (chunk.NumValues()+rows-1)/rows)
		if !measure {
			continue
		}
		var values valueStream
		if err := p.start(&values, column, group); err != nil {
			return 0, err
		}
		for length := int64(0); ; values.at++ {
			v, err := values.peek()
			if err != nil {
				return 0, err
			} else if v == nil {
				break
			}
			if length++; v.RepetitionLevel() == 0 {
				length = 1
			}
			width = max(width, length)
		}
		values.reset(nil)
	}
	return width, nil
}

// start sets values to a column's part of a row group, once its pages are checked.
func (p *parquetSource) start(values *valueStream, column *parquet.Column, group int) (err error) {
	defer catchDamage(&err)
	values.reset(nil)
	if err := p.pages.check(column, &p.metadata.RowGroups[group].Columns[column.Index()].MetaData); err != nil {
		return err
	}
	values.reset(p.groups[group].ColumnChunks()[column.Index()].Pages())
	return nil
}

func (p *parquetSource) next() (record, error) {
	for p.at == p.rows {
		if p.group+1 == len(p.groups) {
			return record{row: p.row}, io.EOF
		}
		p.group++
		p.at, p.rows = 0, p.groups[p.group].NumRows()
	}
	p.at++
	p.row++
	return record{p.row, p.cells}, nil
}

// load fills in a cell of the current row.
func (p *parquetSource) load(column int) error {
	leaf := p.leaves[column]
	if leaf.group == p.group && leaf.at == p.at {
		return nil
	}
	cells := p.cells[leaf.first : leaf.first+leaf.width]
	if err := leaf.read(p, cells); err != nil {
		return fmt.Errorf("column %s: %w", quote(p.columns[column]), err)
	}
	return nil
}

var errRowCount = errors.New("its counts of rows disagree")

func damaged(cause error) error {
	// The cause is not wrapped, or an io.EOF would pass for the table's end.
	return fmt.Errorf("the Parquet data is cut short or damaged; copy or write the file again (%s)", quote(cause.Error()))
}

// catchDamage, deferred, turns the decoder's panic at bad data into an error.
func catchDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(fmt.Errorf("%v", cause))
	}
}
