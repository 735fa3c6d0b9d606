package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// listItem splits the name of a list's item, or of a part of one, as in obs_3, obs_3_0 and steps_3_reward.
var listItem = regexp.MustCompile(`^(.+?)_(0|[1-9][0-9]*)(_.+)?$`)

// listName returns the name of the list that a match of listItem is in. A field of records keeps just its own.
func listName(match []string) string {
	if field := strings.TrimPrefix(match[3], "_"); field != "" && !allDigits([]byte(field)) {
		return field
	}
	return match[1] + match[3]
}

// ListRow is the column of an exploded table that numbers the rows that held the lists.
const ListRow = "row of lists"

// HasList reports whether a name is that of lists, which text holds as in "[1, 2]", and
// other formats spread over NAME_0, NAME_1 and so on. No row may have been read.
func (r *Reader) HasList(name string) bool {
	column, ok := r.Find(name)
	if !ok {
		return slices.ContainsFunc(r.columns, func(c string) bool {
			m := listItem.FindStringSubmatch(c)
			return m != nil && m[2] == "0" && fold(listName(m)) == fold(name)
		})
	}
	_, ok = r.firstList(column)
	return ok
}

func (r *Reader) firstList(column int) (items [][]byte, ok bool) {
	if len(r.ahead) == 0 {
		return nil, false
	}
	return splitList(nil, r.ahead[0].cells[column].text)
}

// Explode returns a table with a row for each item of the list called key, as pandas does.
// Other lists give the item in the same place, and other columns repeat. A list that is
// read must be as long as the key's, or one longer if it is among spare, as observations
// may be. Rows keep the numbers of those that they came from. The caller still closes r.
func (r *Reader) Explode(key string, spare ...string) *Reader {
	e := &exploded{from: r}
	for column, name := range r.columns {
		if items, ok := r.firstList(column); ok {
			var parts [][]byte
			if len(items) > 0 {
				parts, _ = splitList(nil, items[0])
			}
			if len(parts) == 0 || len(e.lists)+len(parts) > maxColumns {
				e.lists = append(e.lists, list{name: name, stem: name, columns: []int{column}, text: true, part: -1})
				continue
			}
			for j := range parts {
				e.lists = append(e.lists, list{name: name + "_" + strconv.Itoa(j), stem: name, columns: []int{column}, text: true, part: j, parts: len(parts)})
			}
		} else if !e.addItem(name, column) {
			e.lists = append(e.lists, list{name: name, columns: []int{column}, repeats: true})
		}
	}
	var names []string
	for i := range e.lists {
		l := &e.lists[i]
		l.spare = slices.ContainsFunc(spare, func(s string) bool { return fold(s) == fold(l.stem) })
		names = append(names, l.name)
	}
	names = append(names, ListRow)
	out := bareReader(e, r.name, names)
	out.lazy, out.notations = e, learnNotations(len(names), nil, false)
	for i, l := range e.lists {
		if l.text {
			out.notations[i].mark = '.'
		} else if r.notations != nil {
			out.notations[i] = r.notations[l.columns[0]]
		}
	}
	e.cells = make([]cell, len(names))
	e.key, _ = out.Find(key)
	return out
}

// exploded is the source of [Reader.Explode].
type exploded struct {
	from       *Reader
	lists      []list
	places     map[string]int // in lists, of those that are spread over columns
	key        int
	cells      []cell
	row        int // counts the rows of from
	at, length int // the current item, and the number of them
}

// list is one column of an exploded table.
type list struct {
	name, stem           string
	columns              []int // of each item, or the one that holds them all
	text, repeats, spare bool
	part, parts          int // the component to take from text whose items are vectors, or -1

	row   int // of items
	items []cell
}

// addItem reports whether a column holds the next item of a list, and adds it if so.
func (e *exploded) addItem(name string, column int) bool {
	m := listItem.FindStringSubmatch(name)
	if m == nil {
		return false
	}
	i, known := e.places[m[1]+m[3]]
	switch {
	case known && m[2] == strconv.Itoa(len(e.lists[i].columns)):
		e.lists[i].columns = append(e.lists[i].columns, column)
	case known || m[2] != "0":
		return false
	default:
		if e.places == nil {
			e.places = map[string]int{}
		}
		e.places[m[1]+m[3]] = len(e.lists)
		e.lists = append(e.lists, list{name: listName(m), stem: m[1], columns: []int{column}})
	}
	return true
}

func (e *exploded) next() (record, error) {
	for e.at++; e.at >= e.length; {
		if e.key < 0 || e.key == len(e.lists) || e.lists[e.key].repeats {
			return record{}, errors.New("the items of its lists are not numbered in order from 0")
		}
		if !e.from.Next() {
			return record{row: e.from.Row()}, cmp.Or(errors.Unwrap(e.from.Err()), io.EOF) // without the place, which is added again
		}
		e.row++
		key := &e.lists[e.key]
		if err := e.fill(key); err != nil {
			return record{row: e.from.Row()}, err
		}
		if e.at, e.length = 0, len(key.items); e.length == 0 {
			return record{row: e.from.Row()}, fmt.Errorf("the list %s is empty; remove the row", quote(key.name))
		}
		e.cells[len(e.lists)] = cell{text: strconv.AppendInt(nil, int64(e.row), 10)}
	}
	return record{e.from.Row(), e.cells}, nil
}

func (e *exploded) load(column int) error {
	if column == len(e.lists) {
		return nil
	}
	l := &e.lists[column]
	if err := e.fill(l); err != nil {
		return err
	}
	switch n := len(l.items); {
	case n == 0:
		e.cells[column] = cell{}
	case l.repeats:
		e.cells[column] = l.items[0]
	case n == e.length || l.spare && n == e.length+1:
		e.cells[column] = l.items[e.at]
	default:
		return fmt.Errorf("the list %s has %d values, but %s has %d; give each one value for every step", quote(l.name), n, quote(e.lists[e.key].name), e.length)
	}
	return nil
}

// fill sets a list's items to those of the current row.
func (e *exploded) fill(l *list) error {
	if l.row == e.row {
		return nil
	}
	l.items = l.items[:0]
	for _, column := range l.columns {
		if e.from.lazy != nil {
			if err := e.from.lazy.load(column); err != nil {
				return err
			}
		}
		l.items = append(l.items, e.from.current.cells[column])
	}
	for n := len(l.items); n > 0 && l.items[n-1].empty(); n-- { // a list shorter than the longest
		l.items = l.items[:n-1]
	}
	if l.text && len(l.items) > 0 {
		whole := l.items[0].text
		items, ok := splitList(nil, whole)
		l.items = l.items[:0]
		var parts [][]byte
		for _, item := range items {
			if l.part >= 0 {
				if parts, _ = splitList(parts[:0], item); len(parts) != l.parts {
					ok = false
					break
				}
				item = parts[l.part]
			}
			l.items = append(l.items, cell{text: bareItem(item), literal: true})
		}
		if !ok {
			return fmt.Errorf("%s is %s, which is not a whole list like that of the first row; save lists as JSON Lines or Parquet", quote(l.stem), quote(string(whole)))
		}
	}
	l.row = e.row
	return nil
}

// splitList appends the items of a list as JSON, Python or NumPy prints one: in brackets,
// with commas or spaces between. It refuses one that NumPy has shortened with "...".
func splitList(items [][]byte, text []byte) ([][]byte, bool) {
	text = trim(text)
	if len(text) < 2 || text[0] != '[' || text[len(text)-1] != ']' {
		return nil, false
	}
	text = text[1 : len(text)-1]
	var depth, from int
	var quoted byte
	for i := 0; i <= len(text); i++ {
		c := byte(' ')
		if i < len(text) {
			c = text[i]
		}
		switch {
		case quoted != 0:
			if c == quoted {
				quoted = 0
			}
		case c == '"' || c == '\'':
			quoted = c
		case c == '[' || c == '(':
			depth++
		case c == ']' || c == ')':
			depth--
		case depth == 0 && (c == ',' || c <= ' '):
			if string(text[from:i]) == "..." {
				return nil, false
			} else if i > from {
				items = append(items, text[from:i])
			}
			from = i + 1
		}
	}
	return items, depth == 0 && quoted == 0
}

// bareItem takes off quotes, and the type that NumPy 2 prints, as in np.float64(0.5).
func bareItem(item []byte) []byte {
	if bytes.HasPrefix(item, []byte("np.")) && item[len(item)-1] == ')' {
		item = item[bytes.IndexByte(item, '(')+1 : len(item)-1]
	}
	if n := len(item); n >= 2 && item[0] == item[n-1] && (item[0] == '"' || item[0] == '\'') {
		item = item[1 : n-1]
	}
	return item
}
