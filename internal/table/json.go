package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
)

// A JSON document is held whole, and so are its rows as JSON Lines. These are the parts
// of the memory budget that each may take, with room for a buffer to grow.
const (
	documentShare = 12
	linesShare    = 4
)

var (
	jsonArray  = regexp.MustCompile(`^\s*\[\s*(\{\s*["}]|\[\s*[-\d"tfnN]|\]\s*$|(-?\d[-+.\deE]*|null|NaN|true|false)\s*(,|\]\s*$))`)
	linesName  = regexp.MustCompile(`(?i)\.(jsonl|ndjson)(\.gz)?$`)
	indexLabel = regexp.MustCompile(`^"\d[-/.:\d TZ+]*"$`)

	errNoTable = errors.New("the JSON holds no table; save it as an array with an object for each row")
)

// isDocument reports whether text that starts so is one JSON value, and not one on each line.
func isDocument(start []byte, name string) bool {
	if jsonArray.Match(start) {
		return true
	}
	first, rest, _ := bytes.Cut(bytes.TrimSpace(start), []byte("\n"))
	lines := len(rest) > 0 && (rest[0] == '{' || bytes.HasSuffix(trim(first), []byte("}")))
	return !lines && jsonObject.Match(start) && first[0] == '{' && !linesName.MatchString(name)
}

// openDocument reads a table that is one JSON value, by rewriting it as JSON Lines.
func (o *opener) openDocument(text io.Reader, name string) (*Reader, error) {
	most := o.Memory.Bytes / documentShare
	document, err := io.ReadAll(io.LimitReader(text, most+1))
	if err == nil && int64(len(document)) > most {
		err = tooLarge(o.Memory, "the JSON takes", most, "save it as JSON Lines")
	}
	if err != nil {
		return nil, rowError(name, 0, err)
	}
	for i, c := range document {
		if c == '\n' {
			document[i] = ' '
		}
	}
	w := lineWriter{opener: o}
	if err := w.table(bytes.TrimSpace(document)); err != nil {
		return nil, rowError(name, 0, err)
	}
	return openJSONLines(inMemory(w.lines.Bytes()), name)
}

// jsonMember is a member of an object or a list, as written. In a list its key is nil.
type jsonMember struct{ key, value []byte }

// jsonCursor goes through the members of a well-formed object or list.
type jsonCursor struct {
	jsonScanner
	jsonMember
}

func ignoreValue([]byte, jsonKind, []byte) error { return nil }

func membersOf(value []byte) *jsonCursor {
	return &jsonCursor{jsonScanner: jsonScanner{visit: ignoreValue, line: value, at: 1}}
}

func (c *jsonCursor) next() bool {
	c.take(',')
	if first := c.peek(); first == '}' || first == ']' || first == 0 {
		return false
	}
	if from := c.at; c.line[0] == '{' {
		c.text()
		c.key = c.line[from:c.at]
		c.take(':')
		c.peek()
	}
	from := c.at
	c.path = c.path[:0]
	err := c.jsonScanner.value(0)
	c.jsonMember.value = c.line[from:c.at]
	return err == nil
}

// leading returns a value's members, or one more than a row may have.
func leading(value []byte) (members []jsonMember) {
	for c := membersOf(value); len(members) <= maxColumns && c.next(); {
		members = append(members, c.jsonMember)
	}
	return members
}

func all(members []jsonMember, test func(jsonMember) bool) bool {
	return len(members) > 0 && !slices.ContainsFunc(members, func(m jsonMember) bool { return !test(m) })
}

func (m jsonMember) isObject() bool  { return m.value[0] == '{' }
func (m jsonMember) isList() bool    { return m.value[0] == '[' }
func (m jsonMember) isScalar() bool  { return !m.isObject() && !m.isList() }
func (m jsonMember) isIndexed() bool { return indexLabel.Match(m.key) }
func (m jsonMember) isRecords() bool { return m.isList() && membersOf(m.value).peek() == '{' }

// lineWriter writes the rows of a document as JSON Lines.
type lineWriter struct {
	*opener
	lines bytes.Buffer
}

// table tells the document's shape. The names in the comments are those of pandas.
func (w *lineWriter) table(document []byte) error {
	s := jsonScanner{visit: ignoreValue, line: document, whole: true}
	if err := s.value(0); err != nil {
		return err
	} else if s.peek(); s.at < len(document) {
		return s.expected("the file's end")
	}
	if document[0] == '[' { // records, values
		return w.rows(document, nil)
	}
	top := leading(document)
	named := map[string][]byte{}
	for _, m := range top {
		named[string(m.key)] = m.value
	}
	data, columns := jsonMember{value: named[`"data"`]}, jsonMember{value: named[`"columns"`]}
	records := slices.DeleteFunc(slices.Clone(top), func(m jsonMember) bool { return !m.isRecords() })
	switch {
	case data.value != nil && data.isList() && columns.value != nil && columns.isList(): // split
		return w.rows(data.value, leading(columns.value))
	case data.value != nil && data.isList() && named[`"name"`] != nil && named[`"index"`] != nil: // split, of a series
		return w.rows(data.value, nil)
	case len(records) == 1: // table, and the answers of many web services
		return w.rows(records[0].value, nil)
	case all(top, jsonMember.isIndexed) && (all(top, jsonMember.isScalar) ||
		all(top, jsonMember.isObject) && !all(leading(top[0].value), jsonMember.isIndexed)): // index
		return w.rows(document, nil)
	case all(top, jsonMember.isObject), all(top, jsonMember.isList): // columns
		return w.columns(top)
	}
	w.lines.Write(document) // one row
	return nil
}

// rows writes a line for each member. Names, if any, are those of the values in a list.
func (w *lineWriter) rows(value []byte, names []jsonMember) (err error) {
	for c := membersOf(value); err == nil && c.next(); {
		row := []jsonMember{{[]byte(`"value"`), c.jsonMember.value}}
		if !c.isScalar() {
			row = leading(c.jsonMember.value)
		}
		if c.isList() {
			if names != nil && len(row) != len(names) {
				return errNoTable
			}
			for i := range row {
				if row[i].key = strconv.AppendQuote(nil, strconv.Itoa(i)); names != nil {
					if row[i].key = names[i].value; row[i].key[0] != '"' {
						row[i].key = strconv.AppendQuote(nil, string(row[i].key))
					}
				}
			}
		}
		err = w.row(c.key, row)
	}
	return err
}

// columns writes a line for each place in the columns, which must agree on their index.
func (w *lineWriter) columns(columns []jsonMember) error {
	cursors, row := make([]*jsonCursor, len(columns)), slices.Clone(columns)
	for i, column := range columns {
		cursors[i] = membersOf(column.value)
	}
	for {
		more := false
		for i, c := range cursors {
			if ok := c.next(); i == 0 {
				more = ok
			} else if ok != more || !bytes.Equal(c.key, cursors[0].key) {
				return fmt.Errorf("%s and %s do not have the same rows, so %w", quote(string(bytes.Trim(row[0].key, `"`))), quote(string(bytes.Trim(row[i].key, `"`))), errNoTable)
			}
			row[i].value = c.jsonMember.value
		}
		if !more {
			return nil
		}
		if err := w.row(cursors[0].key, row); err != nil {
			return err
		}
	}
}

// row writes a line. An index becomes an unnamed first column, as it does in CSV.
func (w *lineWriter) row(index []byte, members []jsonMember) error {
	if len(members) > maxColumns {
		return errManyColumns
	}
	if index != nil {
		members = append([]jsonMember{{[]byte(`""`), index}}, members...)
	}
	w.lines.WriteByte('{')
	for i, m := range members {
		if most := w.Memory.Bytes / linesShare; int64(w.lines.Len()) > most {
			return tooLarge(w.Memory, "the rows of the JSON take", most, "save it as JSON Lines")
		}
		if i > 0 {
			w.lines.WriteByte(',')
		}
		w.lines.Write(m.key)
		w.lines.WriteByte(':')
		w.lines.Write(m.value)
	}
	w.lines.WriteString("}\n")
	return nil
}
