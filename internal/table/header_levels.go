package table

import (
	"regexp"
	"slices"
	"strings"
)

// maxLevels is the most rows that a header may have, besides one that names the index.
const maxLevels = 4

// findLevels recognises a header of several rows, as pandas writes one for columns that
// have levels. It returns those rows and the index's name, and moves l.header to the
// header's last row.
//
//	Price,Close,Close
//	Ticker,AAPL,MSFT
//	Date,,
func (l *layout) findLevels() (levels []record, index string) {
	data := slices.IndexFunc(l.records, func(r record) bool { return extent(r.cells) > 1 && isValue(r.cells[0]) })
	if l.lone() || data < 2 {
		return nil, ""
	}
	end := data
	if above := l.records[data-1].cells; extent(above) == 1 {
		end, index = data-1, string(above[0].text)
	}
	top := end
	for top > 0 && end-top < maxLevels && (top == end || !l.gapAbove(top)) {
		// Only the last level must be full, since a workbook merges the cells of the others.
		if r := l.records[top-1]; extent(r.cells) < 2 || filled(r) < l.width && (top == end || index == "") || isComment(r) {
			break
		}
		top--
	}
	if levels = l.records[top:end]; len(levels) < 2 || hasValue(levels[0].cells) || index != "" && isValue(l.records[end].cells[0]) {
		return nil, ""
	}
	// Without the index's row, these might be a title and a header, or rows of labels.
	if index == "" && (l.header == end-1 || !slices.ContainsFunc(levels, repeatsName) ||
		slices.ContainsFunc(levels, func(r record) bool { return hasValue(r.cells) }) ||
		slices.ContainsFunc(l.records[data].cells, func(c cell) bool { return !c.empty() && !isValue(c) }) || l.width < 3) {
		return nil, ""
	}
	l.header = data - 1
	return levels, index
}

func repeatsName(r record) bool {
	names := r.cells[1:extent(r.cells)]
	for i := 1; i < len(names); i++ {
		if string(names[i].text) == string(names[i-1].text) {
			return true
		}
	}
	return false
}

// joinLevels names each column by its levels, joined with "_". It also returns the
// columns that each level's folded name belongs to.
func joinLevels(levels []record, index string) (columns []string, parts map[string][]int) {
	last := levels[len(levels)-1].cells
	columns, parts = make([]string, extent(last)), map[string][]int{}
	columns[0] = index
	names := make([]string, len(levels))
	for i := 1; i < len(columns); i++ {
		for j, level := range levels {
			if i < len(level.cells) && !level.cells[i].empty() { // or else it is merged with the one before
				names[j] = string(trim(level.cells[i].text))
			}
			parts[fold(names[j])] = append(parts[fold(names[j])], i)
		}
		columns[i] = strings.Trim(strings.Join(names, "_"), "_")
	}
	return columns, parts
}

var tupleName = regexp.MustCompile(`^\('([^']+)', '([^']+)'\)$`)

// tupleParts gives the names that joinLevels would to columns such as ('Close', 'AAPL'),
// which is how pandas writes levels to Parquet and JSON.
func tupleParts(columns []string) map[string][]int {
	parts := map[string][]int{}
	for i, column := range columns {
		if m := tupleName.FindStringSubmatch(column); m != nil {
			for _, name := range []string{m[1], m[2], m[1] + m[2]} {
				parts[fold(name)] = append(parts[fold(name)], i)
			}
		}
	}
	return parts
}
