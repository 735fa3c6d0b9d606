package table

import (
	"errors"
	"io"

	"github.com/parquet-go/parquet-go"
)

// parquetLeaf reads one stored column, which fills one cell or, as a list, several.
type parquetLeaf struct {
	stored       *parquet.Column
	first, width int // its cells
	list         bool
	convert      conversion // nil if the type is not supported

	values valueStream
	group  int
	at     int64 // rows read in the group
}

// read fills cells from the source's current row, passing over any before it.
func (l *parquetLeaf) read(p *parquetSource, cells []cell) error {
	if l.convert == nil {
		return errors.New("its type cannot be read; save it as numbers, text or a flat list of them")
	}
	if l.group != p.group {
		if err := p.start(&l.values, l.stored, p.group); err != nil {
			return err
		}
		l.group, l.at = p.group, 0
	}
	for ; l.at < p.at; l.at++ {
		if err := l.readRow(cells, &p.pages); err != nil {
			return err
		}
	}
	if l.at < p.rows {
		return nil
	}
	v, err := l.values.peek()
	if v != nil {
		return damaged(errRowCount)
	}
	return err
}

func (l *parquetLeaf) readRow(cells []cell, pages *pageChecker) error {
	for i := range cells {
		cells[i] = cell{text: cells[i].text[:0], literal: true}
	}
	for n, size := 0, 0; n == 0 || l.list; n++ {
		v, err := l.values.peek()
		switch {
		case err != nil:
			return err
		case v == nil && n == 0:
			return damaged(errRowCount)
		case v == nil || n > 0 && v.RepetitionLevel() == 0:
			return nil
		case n == len(cells):
			return errors.New("its lists differ in length; give every row as many values")
		case !v.IsNull():
			l.convert(&cells[n], v)
			if size += len(cells[n].text); size > maxLine {
				return errLongLine
			}
			if err := pages.countText(len(cells[n].text)); err != nil {
				return err
			}
		}
		l.values.at++
	}
	return nil
}

// valueStream gives a column chunk's values, holding one page at a time.
type valueStream struct {
	pages  parquet.Pages
	page   parquet.Page
	reader parquet.ValueReader
	buffer []parquet.Value
	at     int // the caller advances it
}

func (s *valueStream) reset(pages parquet.Pages) {
	parquet.Release(s.page)
	if s.pages != nil {
		_ = s.pages.Close() // it only frees buffers
	}
	if s.buffer == nil {
		s.buffer = make([]parquet.Value, 0, 256)
	}
	*s = valueStream{pages: pages, buffer: s.buffer[:0]}
}

// peek returns the next value, which lasts until at moves on, or nil at the end.
func (s *valueStream) peek() (*parquet.Value, error) {
	if s.at == len(s.buffer) {
		if err := s.refill(); err != nil || len(s.buffer) == 0 {
			return nil, err
		}
	}
	return &s.buffer[s.at], nil
}

func (s *valueStream) refill() (err error) {
	defer catchDamage(&err)
	s.buffer, s.at = s.buffer[:0], 0
	for {
		if s.reader != nil {
			n, err := s.reader.ReadValues(s.buffer[:cap(s.buffer)])
			if err != nil && !errors.Is(err, io.EOF) {
				return damaged(err)
			}
			if s.buffer = s.buffer[:n]; n > 0 {
				return nil
			}
			parquet.Release(s.page)
			s.page, s.reader = nil, nil
		}
		page, err := s.pages.ReadPage()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return damaged(err)
		}
		s.page, s.reader = page, page.Values()
	}
}
