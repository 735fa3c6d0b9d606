package risk

import (
	"fmt"
	"slices"

	"github.com/riskgym/riskgym/internal/dependence"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// Only the top of a few unread ids is kept, so that the cost does not grow with the table.
const (
	sampledRows = 1 << 16
	sampledIDs  = 4
)

// clusters reads the column of --cluster. Without one, it samples the columns that are
// named like ids, to see whether one of them should be it.
type clusters struct {
	column  int // -1 for none
	labels  []int32
	numbers map[string]int32
	ids     []idColumn
}

type idColumn struct {
	column int
	sample []string
}

func (f *columnFlags) newClusters(r *table.Reader, used ...int) (c *clusters, err error) {
	c = &clusters{column: -1, numbers: map[string]int32{}}
	if f.cluster != "" {
		if c.column, err = r.Require(f.cluster); err != nil {
			return nil, fmt.Errorf("--cluster: %w", err)
		}
		if slices.Contains(used, c.column) {
			return nil, fmt.Errorf("--cluster %q is the column of the returns or of their weights; name the one that says whose they are", f.cluster)
		}
		return c, nil
	}
	for column, name := range r.Columns() {
		if dependence.NamesAnID(name) && !slices.Contains(used, column) && len(c.ids) < sampledIDs && !f.serial && !f.prices && f.weightsAre == "importance" {
			c.ids = append(c.ids, idColumn{column: column})
		}
	}
	return c, nil
}

// add reads the current row.
func (c *clusters) add(r *table.Reader, most int) error {
	for i := range c.ids {
		if id := &c.ids[i]; len(id.sample) < sampledRows {
			label, _ := r.Glance(id.column)
			id.sample = append(id.sample, label)
		}
	}
	if c.column < 0 {
		return nil
	}
	label, err := r.Label(c.column)
	if err != nil {
		return err
	}
	number, seen := c.numbers[label]
	if !seen {
		number = int32(len(c.numbers))
		c.numbers[label] = number
	}
	c.labels = appendRow(c.labels, number, most)
	return nil
}

// suspect warns of an id whose rows have similar values.
func (c *clusters) suspect(r *table.Reader, values []float64) (doubts warning.List) {
	for _, id := range c.ids {
		if name := r.Columns()[id.column]; dependence.ByLabel(values[:len(id.sample)], id.sample, len(values)) {
			doubts.Addf(warning.Dependent, "rows that share a value of %.40q are more alike than independent ones, so the error bars may be too narrow; add --cluster %[1]q", name)
			break
		}
	}
	return doubts
}
