package gridrisk

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/riskgym/riskgym/internal/table"
)

// DefaultMap has a patch of hazards between the start and the goal.
const DefaultMap = `.......
.......
...~...
S.~~~.G
`

// CorridorMap has three walled routes, each longer and safer than the last.
const CorridorMap = `.......
.#####.
...~...
.#####.
S.~~~.G
`

// The kinds of cell.
const (
	start  = 'S'
	goal   = 'G'
	wall   = '#'
	hazard = '~'
	pit    = 'X'
	floor  = '.'
)

const (
	maxCells = 250_000 // keeps the table of transitions within a few hundred megabytes
	maxFile  = 4 << 20
)

// ReadMap returns the text of a map file, for [Config.Map], once it has checked
// it. An error names the file, line and column.
func ReadMap(path string) (string, error) {
	text, err := table.ReadShortText(path, maxFile)
	if err != nil {
		return "", err
	}
	if _, err := parseMap(text); err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// grid is a valid map.
type grid struct {
	rows         []string
	width, start int
}

// parseMap ignores blank lines around the map and spaces around its rows.
func parseMap(text string) (grid, error) {
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(text, "\uFEFF"))
	g := grid{start: -1}
	for i, line := range strings.Split(strings.TrimRightFunc(text, unicode.IsSpace), "\n") {
		if len(g.rows) == 0 && strings.TrimSpace(line) == "" {
			continue
		}
		if column, err := g.addRow(line); err != nil {
			return grid{}, fmt.Errorf("line %d, column %d: %w", i+1, column, err)
		}
	}
	switch {
	case len(g.rows) == 0:
		return grid{}, errors.New("it is empty; draw a row of cells on each line, such as S.~.G")
	case g.start < 0:
		return grid{}, errors.New("it has no start; mark one cell S")
	case !strings.ContainsRune(text, goal):
		return grid{}, errors.New("it has no goal; mark a cell G")
	case len(g.rows)*g.width > maxCells:
		return grid{}, fmt.Errorf("it has %d cells, and the limit is %d; draw a smaller one", len(g.rows)*g.width, maxCells)
	}
	return g, nil
}

// addRow appends a line of the map, or returns the column of its fault.
func (g *grid) addRow(line string) (column int, err error) {
	indent := len(line) - len(strings.TrimLeft(line, " \t"))
	row := strings.TrimRightFunc(line[indent:], unicode.IsSpace)
	if len(g.rows) == 0 {
		g.width = len(row)
	}
	for i, cell := range row {
		switch cell {
		case start:
			if g.start >= 0 {
				return indent + i + 1, errors.New("a second S; a map has one start")
			}
			g.start = len(g.rows)*g.width + i
		case goal, wall, hazard, pit, floor:
		default:
			return indent + i + 1, fmt.Errorf("%q is not a cell; use S (start), G (goal), # (wall), ~ (hazard), X (pit) or . (floor)", cell)
		}
	}
	if len(row) != g.width {
		return indent + min(len(row), g.width) + 1,
			fmt.Errorf("the row has %d cells and the first has %d; all must be as wide", len(row), g.width)
	}
	g.rows = append(g.rows, row)
	return 0, nil
}

func (g grid) cell(state int) byte { return g.rows[state/g.width][state%g.width] }

// move returns where a move in a direction ends.
func (g grid) move(state, direction int) int {
	row := state/g.width + [actions]int{Up: -1, Down: 1}[direction]
	column := state%g.width + [actions]int{Left: -1, Right: 1}[direction]
	if row < 0 || row >= len(g.rows) || column < 0 || column >= g.width || g.rows[row][column] == wall {
		return state
	}
	return row*g.width + column
}

// positions returns the row and column of each cell in turn, scaled to [-1, 1].
func (g grid) positions() []float64 {
	scale := func(i, n int) float64 { return float64(2*i-(n-1)) / float64(max(n-1, 1)) }
	positions := make([]float64, 0, 2*len(g.rows)*g.width)
	for row := range g.rows {
		for column := range g.width {
			positions = append(positions, scale(row, len(g.rows)), scale(column, g.width))
		}
	}
	return positions
}
