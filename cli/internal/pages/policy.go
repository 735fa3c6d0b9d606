package pages

import (
	"fmt"
	"strconv"

	"github.com/riskgym/riskgym/cli/internal/chart"
)

// The most that a picture of a policy shows.
const (
	MaxCells   = 1600 // of a grid
	MaxStates  = 20   // of a heat map
	MaxActions = 20
)

// Choices is how likely a policy is to take each action in some states.
type Choices struct {
	Policy  string        `json:"policy"`
	Note    string        `json:"note"`           // how the probabilities were found
	Grid    []string      `json:"grid,omitempty"` // a map, whose states go row by row; the actions are up, right, down and left
	Actions []string      `json:"actions"`
	States  []StateChoice `json:"states"`
}

// StateChoice is the probability of each action in one state.
type StateChoice struct {
	Index         int       `json:"index"`
	Name          string    `json:"name"`
	Probabilities []float64 `json:"probabilities"`
}

type gridDrawing struct {
	Width, Height int
	Cells         []gridCell
}

type gridCell struct {
	X, Y         int
	Fill, Letter string
	Arrows       []arrow
}

type arrow struct {
	Angle int
	Size  string
}

func (c Choices) figure() figure {
	if len(c.Grid) > 0 {
		return figure{Title: c.Policy, Grid: c.drawGrid(), Caption: "A larger arrow is a likelier move; those under 10% are left out. " +
			"S is the start, G the goal, ~ a hazard, X a pit, and dark cells are walls. " + c.Note}
	}
	heat, states, actions := &chart.Heat{Name: "probability", Max: 1}, []string{}, []string{}
	for i, name := range c.Actions {
		if limit := 44 / len(c.Actions); len([]rune(name)) > limit {
			name = clip(name, max(limit, 2))
		}
		heat.X, actions = append(heat.X, float64(i)), append(actions, name)
	}
	for i, s := range c.States {
		heat.Y, heat.Z = append(heat.Y, float64(i)), append(heat.Z, s.Probabilities)
		states = append(states, clip(s.Name, 16))
	}
	return figure{Title: c.Policy, Caption: c.Note, Tall: len(states) > 12, Chart: chart.Chart{
		X: chart.Axis{Label: "action", Categories: actions}, Y: chart.Axis{Label: "state", Categories: states}, Heat: heat,
	}}
}

func (c Choices) drawGrid() *gridDrawing {
	const side = 40
	fills := map[rune]string{'#': "#444", '~': "#f8dfa6", 'X': "#e8955a", 'G': "#a8d8f3"}
	d := &gridDrawing{Width: side*len([]rune(c.Grid[0])) + 2, Height: side*len(c.Grid) + 2}
	for y, row := range c.Grid {
		for x, letter := range []rune(row) {
			cell := gridCell{X: side*x + side/2, Y: side*y + side/2, Fill: "#fff"}
			if fill, ok := fills[letter]; ok {
				cell.Fill = fill
			}
			if letter != '.' && letter != '#' {
				cell.Letter = fmt.Sprintf("%c", letter)
			}
			d.Cells = append(d.Cells, cell)
		}
	}
	for _, s := range c.States {
		for action, p := range s.Probabilities {
			if p >= 0.1 && s.Index >= 0 && s.Index < len(d.Cells) {
				cell := &d.Cells[s.Index]
				cell.Arrows = append(cell.Arrows, arrow{90 * action, strconv.FormatFloat(0.3+0.7*p, 'f', 2, 64)})
			}
		}
	}
	return d
}
