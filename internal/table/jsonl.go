package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
)

// jsonLines is the source for JSON Lines. A first pass finds the columns, since
// any row may bring a new key.
type jsonLines struct {
	splitter // for its lines
	scanner  jsonScanner
	columns  []string
	index    map[string]int
	setOn    []int // the line on which each column last had a value
	filled   []int // the cells that the current row has
	rows     int64 // that the first pass found
	guess    int   // the column that follows the last one found
}

func openJSONLines(file *io.SectionReader, name string) (*Reader, error) {
	j := &jsonLines{splitter: splitter{in: bufio.NewReaderSize(nil, maxLine)}, index: map[string]int{}}
	if err := j.rewind(file); err != nil {
		return nil, rowError(name, 0, err)
	}
	numeric, err := j.survey()
	if err != nil {
		return nil, rowError(name, j.start, err)
	}
	if len(j.columns) == 0 {
		return nil, fmt.Errorf("%s is empty", name)
	}
	if err := j.rewind(file); err != nil {
		return nil, rowError(name, 0, err)
	}
	j.cells, j.setOn = make([]cell, len(j.columns)), make([]int, len(j.columns))
	j.scanner.visit = j.set
	r := newReader(j, name, j.columns, false)
	r.knownRows = j.rows
	r.numeric = slices.Compact(slices.Sorted(slices.Values(append(r.numeric, numeric...))))
	return r, nil
}

func (j *jsonLines) rewind(file *io.SectionReader) error {
	text, err := decode(io.NewSectionReader(file, 0, file.Size()), maxUnpacked)
	j.in.Reset(text)
	j.lines = 0
	return err
}

// survey sets the columns, and returns those that hold mostly JSON numbers.
func (j *jsonLines) survey() (numeric []int, err error) {
	var numbers, values []int
	j.scanner.visit = func(path []byte, kind jsonKind, _ []byte) error {
		i, ok := j.find(path)
		if !ok {
			if i = len(j.columns); i == maxColumns {
				return fmt.Errorf("the rows have more than the limit of %d columns", maxColumns)
			}
			j.columns, numbers, values = append(j.columns, string(path)), append(numbers, 0), append(values, 0)
			j.index[j.columns[i]] = i
		}
		if kind == jsonNumber {
			numbers[i]++
		}
		if kind != jsonNull {
			values[i]++
		}
		return nil
	}
	for err = j.scanLine(); err == nil; err = j.scanLine() {
		j.rows++
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	var kept []string
	index := map[string]int{}
	for i, name := range j.columns {
		if _, list := j.index[name+"_0"]; list && values[i] == 0 {
			continue // a null in place of a list is no column of its own
		}
		if numbers[i] > 0 && 2*numbers[i] >= values[i] {
			numeric = append(numeric, len(kept))
		}
		index[name], kept = len(kept), append(kept, name)
	}
	j.columns, j.index = kept, index
	return numeric, nil
}

func (j *jsonLines) find(path []byte) (column int, ok bool) {
	if column = j.guess; column < len(j.columns) && j.columns[column] == string(path) {
		ok = true
	} else {
		column, ok = j.index[string(path)]
	}
	j.guess = column + 1
	return column, ok
}

// scanLine visits the values of the next line that is not blank.
func (j *jsonLines) scanLine() error {
	for {
		j.start, j.guess = j.lines+1, 0
		line, err := j.readLine()
		if err != nil {
			return err
		}
		if line = trim(line); isFence(line) {
			return errFence
		} else if len(line) > 0 {
			return j.scanner.scan(line)
		}
	}
}

func (j *jsonLines) next() (record, error) {
	for _, i := range j.filled { // a row may have few of many columns
		j.cells[i] = cell{}
	}
	j.filled = j.filled[:0]
	err := j.scanLine()
	return record{j.start, j.cells}, err
}

func (j *jsonLines) set(path []byte, kind jsonKind, text []byte) error {
	i, ok := j.find(path)
	switch {
	case kind == jsonNull:
		return nil
	case !ok:
		return errors.New("the file changed while it was being read")
	case j.setOn[i] == j.start:
		return fmt.Errorf("the row has two values for %s; rename or remove one", quote(j.columns[i]))
	}
	j.setOn[i], j.filled = j.start, append(j.filled, i)
	if kind == jsonNumber {
		j.cells[i] = numberCell(text)
	} else {
		j.cells[i] = cell{text: text, literal: true, quoted: kind == jsonText}
	}
	return nil
}
