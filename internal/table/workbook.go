package table

import (
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// Excelize holds a workbook's parts unpacked. It streams a sheet's rows, but builds all
// of the styles and the shared text. These are bytes of memory for a byte of each.
const (
	streamedCost = 4
	builtCost    = 100
)

// openWorkbook reads a sheet as delimited text, so that it may have a title and notes too.
func (o *opener) openWorkbook(file *io.SectionReader, archive *zip.Reader, name, sheet string) (_ *Reader, err error) {
	unpacked, err := o.checkWorkbook(file, archive)
	if err != nil {
		return nil, rowError(name, 0, err)
	}
	defer catchWorkbook(&err)
	// With these limits it makes no temporary files, which a kill would leave behind.
	book, err := excelize.OpenReader(section(file), excelize.Options{UnzipSizeLimit: unpacked + 1, UnzipXMLSizeLimit: unpacked + 1})
	if err != nil {
		return nil, rowError(name, 0, zipError(err))
	}
	o.closers = append(o.closers, book)
	sheets := book.GetSheetList()
	if sheet == "" && len(sheets) > 1 {
		sheets = slices.DeleteFunc(sheets, func(sheet string) bool { return !isInUse(book, sheet) })
	}
	if sheet, err = choose(name, "sheet", sheets, sheet); err != nil {
		return nil, err
	}
	if book.SheetCount > 1 {
		name += "#" + sheet
	}
	text, err := newSheetText(book, sheet)
	if err != nil {
		return nil, rowError(name, 0, zipError(err))
	}
	// Shared text and empty cells cost nothing in the file.
	lines := bufio.NewReaderSize(&capped{r: text, limit: freeUnpacked + 10*unpacked}, maxLine)
	return o.openDelimited(lines, name, func(head []byte, want []string) layout {
		l := readLayout(head, '\t', 0, want)
		l.sheet = true
		return l
	})
}

// checkWorkbook returns the unpacked size, unless the workbook would not fit in memory.
func (o *opener) checkWorkbook(file *io.SectionReader, archive *zip.Reader) (unpacked int64, _ error) {
	memory := 3 * file.Size()
	for _, f := range archive.File {
		size := min(f.UncompressedSize64, maxUnpacked+1)
		if err := checkUnpacked(uint64(unpacked)+size, o.packed); err != nil {
			return 0, err
		}
		cost := int64(builtCost)
		if folder := path.Dir(strings.ToLower(f.Name)); folder == "xl/worksheets" || folder == "xl/media" {
			cost = streamedCost
		}
		unpacked, memory = unpacked+int64(size), memory+cost*int64(size)
	}
	if memory > o.Memory.Bytes {
		return 0, tooLarge(o.Memory, fmt.Sprintf("the workbook needs %d MiB of memory,", memory>>20+1), o.Memory.Bytes, "save the sheet as CSV")
	}
	return unpacked, nil
}

// isInUse reports whether a sheet is visible and has a cell.
func isInUse(book *excelize.File, sheet string) bool {
	visible, _ := book.GetSheetVisible(sheet)
	rows, err := book.Rows(sheet)
	for visible && err == nil && rows.Next() {
		if cells, err := rows.Columns(excelize.Options{RawCellValue: true}); len(cells) > 0 || err != nil {
			return true
		}
	}
	return false
}

// catchWorkbook, deferred, turns the library's panic at bad data into an error.
func catchWorkbook(err *error) {
	if cause := recover(); cause != nil {
		*err = zipError(fmt.Errorf("%v", cause))
	}
}

// shownKind is what a stored number stands for, which only its format tells.
type shownKind byte

const (
	shownNumber shownKind = iota
	shownDate
	shownTruth
)

var shownAsDate = regexp.MustCompile(`\d[-/:年]\d|\d\.\d+\.\d|(?i:\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))`)

// sheetText gives a sheet as lines of cells between tabs, a line for each row. Numbers are
// as stored, never as a format rounds them. Formatting is slow, so only the first rows
// are formatted, and later cells are of the kind that their column last had.
type sheetText struct {
	stored   *excelize.Rows
	from1904 bool
	kinds    []shownKind
	first    [][]string // rows that were read ahead
	margin   int        // empty columns to the left of those rows
	width    int        // of the widest row so far
	text     bytes.Buffer
	err      error
}

func newSheetText(book *excelize.File, sheet string) (*sheetText, error) {
	stored, err := book.Rows(sheet)
	if err != nil {
		return nil, err
	}
	shown, err := book.Rows(sheet)
	if err != nil {
		return nil, err
	}
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return nil, err
	}
	s := &sheetText{stored: stored, from1904: properties.Date1904 != nil && *properties.Date1904, margin: maxColumns}
	for size := 0; s.err == nil && len(s.first) < aheadRows && size < aheadBytes; {
		var cells []string
		if cells, s.err = s.nextRow(shown); s.err == nil {
			s.first, size = append(s.first, cells), size+16*len(cells)
		}
		if at := indent(cells); at >= 0 && !isCaption(cells) {
			s.margin = min(s.margin, at)
		}
	}
	s.margin %= maxColumns // which is 0 if no cell was found
	return s, nil
}

// indent returns the first cell that is not empty, or -1.
func indent(cells []string) int {
	return slices.IndexFunc(cells, func(c string) bool { return c != "" })
}

// isCaption reports whether a row is one cell of words, which may stand in the margin.
func isCaption(cells []string) bool {
	at := indent(cells)
	return at >= 0 && at == len(cells)-1 && !isValue(cell{text: []byte(cells[at])})
}

// nextRow returns the next row's cells. It learns their kinds from shown, unless that is nil.
func (s *sheetText) nextRow(shown *excelize.Rows) ([]string, error) {
	if !s.stored.Next() {
		if err := s.stored.Error(); err != nil {
			return nil, zipError(err)
		}
		return nil, io.EOF
	}
	cells, err := s.stored.Columns(excelize.Options{RawCellValue: true})
	var formatted []string
	if err == nil && shown != nil && shown.Next() {
		formatted, err = shown.Columns()
	}
	if err != nil {
		return nil, zipError(err)
	} else if len(cells) > maxColumns {
		return nil, errManyColumns
	}
	s.kinds = append(s.kinds, make([]shownKind, max(len(cells)-len(s.kinds), 0))...)
	for i, c := range cells {
		if i >= len(formatted) && s.kinds[i] == shownNumber {
			continue
		}
		if number, err := strconv.ParseFloat(c, 64); err == nil {
			if i < len(formatted) {
				s.kinds[i] = kindShown(formatted[i])
			}
			cells[i] = s.spell(c, number, s.kinds[i])
		}
	}
	return cells, nil
}

func kindShown(text string) shownKind {
	switch {
	case isTruth([]byte(text)):
		return shownTruth
	case shownAsDate.MatchString(text):
		return shownDate
	}
	return shownNumber
}

func (s *sheetText) spell(stored string, number float64, kind shownKind) string {
	switch {
	case kind == shownTruth && (number == 0 || number == 1):
		return strconv.FormatBool(number == 1)
	case kind == shownDate:
		if t, err := excelize.ExcelDateToTime(number, s.from1904); err == nil {
			return strings.TrimSuffix(t.Format(time.DateTime), " 00:00:00")
		}
	}
	return stored
}

func (s *sheetText) Read(p []byte) (int, error) {
	for s.text.Len() == 0 && (s.err == nil || len(s.first) > 0) {
		if err := s.writeRow(); err != nil {
			s.first, s.err = nil, err
		}
	}
	if s.text.Len() == 0 {
		return 0, s.err
	}
	return s.text.Read(p)
}

var quotedCell = strings.NewReplacer(`"`, `""`, "\n", " ", "\r", " ")

func (s *sheetText) writeRow() (err error) {
	defer catchWorkbook(&err)
	var cells []string
	if len(s.first) > 0 {
		cells, s.first = s.first[0], s.first[1:]
	} else if cells, err = s.nextRow(nil); err != nil {
		return err
	}
	margin := min(s.margin, len(cells))
	if at := indent(cells); at >= 0 && at < margin {
		if margin = at; !isCaption(cells) {
			return errors.New("a cell lies to the left of the table; remove it")
		}
	}
	cells = cells[margin:]
	s.width = max(s.width, len(cells))
	for i, c := range cells {
		if i > 0 {
			s.text.WriteByte('\t')
		}
		// A lone empty cell is a formula with no stored value, which must not pass for an empty row.
		if strings.ContainsAny(c, "\"\t\r\n") || c == "" && len(cells) == 1 {
			c = `"` + quotedCell.Replace(c) + `"`
		}
		if s.text.WriteString(c); s.text.Len() > maxLine {
			s.text.Reset()
			return errLongLine
		}
	}
	if len(cells) > 0 {
		s.text.WriteString(strings.Repeat("\t", s.width-len(cells)))
	}
	return s.text.WriteByte('\n')
}
