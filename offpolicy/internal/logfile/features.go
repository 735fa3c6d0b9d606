package logfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/riskgym/riskgym/internal/feature"
	"github.com/riskgym/riskgym/internal/table"
)

// A column's kind is that of most of its first trialCells values, or in a sparse column of
// those up to the first past trialRows.
const trialCells, trialRows = 200, 4096

// Cells is a named column of the state as it was read.
type Cells struct {
	Name    string
	Kind    string          // number, date or text
	numbers Column[float64] // NaN where missing
	codes   Column[int32]   // of levels
	levels  labels
	missing int // among the numbers
}

// featureField reads Cells. Until it knows their kind, it reads each cell in every way.
type featureField struct {
	*Cells
	column int
	given  bool // the kind was not found from the cells

	trial []trialCell // but for empty cells
	rows  int

	word    error // says that the first cell of text is no number
	numbers []float64
	block   []int32
	gaps    table.GapMemo
	dates   *table.Memo[float64]
	memo    *table.Memo[int32]
}

// trialCell is a cell as each kind, or why it is not one.
type trialCell struct {
	row                         int
	level                       string
	number, days                float64
	notText, notNumber, notDate error
}

func (f *featureField) readRow(t *table.Reader) error {
	switch f.Kind {
	case "":
		return f.try(t)
	case "text":
		level, err := feature.Text(t, f.column)
		f.codes.Add(f.levels.code(level))
		return err
	}
	x, err := feature.Number(t, f.column, f.Kind)
	f.addNumber(x)
	return f.explain(err)
}

func (f *featureField) addNumber(x float64) {
	if f.Cells.numbers.Add(x); math.IsNaN(x) {
		f.missing++
	}
}

func (f *featureField) explain(err error) error {
	if err == nil || f.given {
		return err
	}
	return fmt.Errorf("%w; mend or empty the cell, or if the column holds categories, name it as %s:text", err, f.Name)
}

func (f *featureField) try(t *table.Reader) error {
	if f.rows++; t.Absent(f.column) {
		return nil
	}
	c := trialCell{row: f.rows - 1}
	c.level, c.notText = feature.Text(t, f.column)
	c.number, c.notNumber = feature.Number(t, f.column, "number")
	c.days, c.notDate = feature.Number(t, f.column, "date")
	if f.trial = append(f.trial, c); len(f.trial) < trialCells && f.rows < trialRows || t.Gap(f.column) && len(f.trial) < trialRows {
		return t.Err()
	}
	return f.decide()
}

// decide sets the kind, and adds the rows so far.
func (f *featureField) decide() error {
	var numbers, dates, words int
	for _, c := range f.trial {
		switch {
		case c.notNumber == nil && math.IsNaN(c.number):
		case feature.LooksLikeDate(c.level):
			dates++
		case c.notNumber == nil:
			numbers++
		default:
			words, f.word = words+1, cmp.Or(f.word, c.notNumber)
		}
	}
	switch {
	case words > numbers+dates:
		f.Kind = "text"
	case dates > numbers:
		f.Kind = "date"
	default:
		f.Kind = "number"
	}
	for row := range f.rows {
		c := trialCell{number: math.NaN(), days: math.NaN()}
		if len(f.trial) > 0 && f.trial[0].row == row {
			c, f.trial = f.trial[0], f.trial[1:]
		}
		var err error
		switch f.Kind {
		case "text":
			f.codes.Add(f.levels.code(c.level))
			err = c.notText
		case "date":
			f.addNumber(c.days)
			err = f.explain(c.notDate)
		default:
			f.addNumber(c.number)
			err = f.explain(c.notNumber)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// finish settles the kind of a short column, and refuses numbers that passed for text by their first cells.
func (f *featureField) finish() error {
	if f.Kind == "" {
		return f.decide()
	}
	if f.Kind != "text" || f.given {
		return nil
	}
	lead := 0
	for code, count := range f.counts() {
		if _, err := strconv.ParseFloat(f.levels.names[code], 64); err == nil {
			lead += count
		} else if f.levels.names[code] != "" {
			lead -= count
		}
	}
	if lead > 0 {
		return f.explain(f.word)
	}
	return nil
}

func (f *featureField) convert(b *table.Block) bool {
	if f.Kind == "number" || f.Kind == "date" {
		if f.numbers = resize(f.numbers, b.Len()); f.Kind == "number" {
			return b.FloatsOrNaN(f.column, f.numbers, &f.gaps)
		}
		if f.dates == nil {
			f.dates = new(table.Memo[float64])
		}
		return table.Codes(b, f.column, f.numbers, f.dates, feature.Days)
	}
	if f.block = resize(f.block, b.Len()); f.Kind == "" {
		return table.Codes(b, f.column, f.block, new(table.Memo[int32]), func(label string) (int32, bool) { return 0, table.MeansAbsent(label) })
	}
	if f.memo == nil {
		f.memo = new(table.Memo[int32])
	}
	return table.Codes(b, f.column, f.block, f.memo, func(label string) (int32, bool) { return f.levels.code(feature.Level(label)), true })
}

func (f *featureField) addBlock(b *table.Block) {
	switch f.Kind {
	case "":
		f.rows += b.Len()
	case "text":
		f.codes.addAll(f.block)
	default:
		f.Cells.numbers.addAll(f.numbers)
		for _, x := range f.numbers {
			if math.IsNaN(x) {
				f.missing++
			}
		}
	}
}

// size includes the components that the cells will make.
func (f *featureField) size() int {
	size := f.Cells.numbers.size()
	if f.missing > 0 {
		size += size + f.Cells.numbers.Len()
	}
	return size + f.codes.size() + f.levels.bytes + f.codes.Len()*min(len(f.levels.names), mostLevels)
}

// counts returns the rows of each code.
func (c *Cells) counts() []int {
	counts := make([]int, len(c.levels.names))
	for row := range c.codes.Len() {
		counts[c.codes.At(row)]++
	}
	return counts
}

// Levels returns all the levels of text, sorted.
func (c *Cells) Levels() []string { return slices.Sorted(slices.Values(c.levels.names)) }
