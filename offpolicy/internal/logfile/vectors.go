package logfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/internal/feature"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

const (
	mostLevels   = 64   // of one column, since a linear model costs the square of its width
	leastOfLevel = 10   // rows, where there are too many levels: a model learns little from fewer
	notablePool  = 0.05 // share of the rows
)

// describe chooses how the cells become components. It returns the share of rows whose level is left out.
func (c *Cells) describe() (f env.Feature, pooled float64) {
	f = env.Feature{Name: c.Name, Kind: c.Kind, Missing: c.missing > 0}
	if c.Kind != "text" {
		f.Fill = c.median()
		return f, 0
	}
	counts, names := c.counts(), c.levels.names
	codes := Sequence(len(names))
	slices.SortFunc(codes, func(a, b int32) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(names[a], names[b]))
	})
	f.Pooled = len(codes) > mostLevels
	for rank, code := range codes {
		if f.Pooled && rank > 0 && (rank >= mostLevels || counts[code] < leastOfLevel) {
			pooled += float64(counts[code])
		} else {
			f.Levels = append(f.Levels, names[code])
		}
	}
	slices.Sort(f.Levels)
	return f, pooled / float64(c.codes.Len())
}

// median is the lower one, which is a value that the column has, or 0 if it has none.
func (c *Cells) median() float64 {
	values := make([]float64, 0, c.numbers.Len()-c.missing)
	for row := range c.numbers.Len() {
		if x := c.numbers.At(row); !math.IsNaN(x) {
			values = append(values, x)
		}
	}
	if len(values) == 0 {
		return 0
	}
	// Sorting every column would take longer than reading it. This is Hoare's selection,
	// cut short by a sort so that no order of the rows makes it quadratic.
	middle := (len(values) - 1) / 2
	for round := 0; round < 64 && len(values) > 64; round++ {
		pivot, i, j := values[len(values)/2], 0, len(values)-1
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j] = values[j], values[i]
				i, j = i+1, j-1
			}
		}
		if middle < i {
			values = values[:i]
		} else {
			values, middle = values[i:], middle-i
		}
	}
	slices.Sort(values)
	return values[middle] + 0
}

// describeFeatures makes the state's vector from the named columns.
func (r *Rows) describeFeatures() (features []env.Feature, err error) {
	for _, c := range r.Named {
		f, pooled := c.describe()
		if features = append(features, f); pooled > notablePool {
			r.ModelCaveats.Addf(warning.Input, "%.40q has %s, so the model takes all but the commonest %d, or %.3g%% of the rows, for one; "+
				"group them, or if it is an id, leave it out of the state", c.Name, spelling.Counted(len(c.levels.names), "level"), len(f.Levels), 100*pooled)
		} else if a, b := lookalikes(f.Levels); a != b {
			r.ModelCaveats.Addf(warning.Input, "%.40q has the levels %.40q and %.40q, which the model takes for different; if they are one, spell them alike", c.Name, a, b)
		} else if c.empty() {
			r.ModelCaveats.Addf(warning.Input, "%.40q is missing in every row, so the model knows nothing of it; fill it in, or leave it out of the state", c.Name)
		}
	}
	r.StateVector, _, err = r.Encode(features)
	return features, err
}

// lookalikes returns two levels that differ only in case, width or a last full stop, if there are any.
func lookalikes(levels []string) (a, b string) {
	seen := map[string]string{}
	for _, level := range levels {
		key := strings.TrimSuffix(strings.ToLower(norm.NFKC.String(level)), ".")
		if first, ok := seen[key]; ok {
			return first, level
		}
		seen[key] = level
	}
	return "", ""
}

func (c *Cells) empty() bool { return c.missing > 0 && c.missing == c.numbers.Len() }

// Encode returns the components that a policy's features make of the named columns, and
// warns of cells that they were not made for.
func (r *Rows) Encode(features []env.Feature) (vector []Column[float64], _ warning.List, _ error) {
	var encoders []*feature.Encoder
	for _, f := range features {
		at := slices.IndexFunc(r.Named, func(c *Cells) bool { return c.Name == f.Name })
		if at < 0 {
			at = slices.IndexFunc(r.Named, func(c *Cells) bool { return table.Alike(c.Name, f.Name) })
		}
		if at < 0 {
			return nil, nil, fmt.Errorf("the policy reads the column %q, which is not in the log's state; add %s", f.Name, feature.Flag(feature.Names(features)...))
		}
		c, e := r.Named[at], feature.NewEncoder(f)
		switch text := feature.HasLevels(f.Kind); {
		case c.empty():
		case text && c.Kind != "text":
			return nil, nil, fmt.Errorf("the policy reads %q as text, but the log's holds %ss; name it in the state as %s:text", f.Name, c.Kind, c.Name)
		case !text && c.Kind != f.Kind:
			return nil, nil, fmt.Errorf("the policy reads %q as a %s, but the log's is of the kind %s", f.Name, f.Kind, c.Kind)
		}
		vector, encoders = append(vector, c.encode(e)...), append(encoders, e)
	}
	return vector, feature.Caveats(encoders), nil
}

func (c *Cells) encode(e *feature.Encoder) []Column[float64] {
	if c.Kind != "text" && c.missing == 0 && !e.Missing {
		return []Column[float64]{c.numbers} // which shares their memory
	}
	columns := make([]Column[float64], e.Width())
	var components []float64
	for row := range max(c.numbers.Len(), c.codes.Len()) {
		switch {
		case c.Kind == "text":
			components = e.AppendText(components[:0], c.levels.names[c.codes.At(row)])
		case feature.HasLevels(e.Kind):
			components = e.AppendText(components[:0], "")
		default:
			components = e.AppendNumber(components[:0], c.numbers.At(row))
		}
		for j, x := range components {
			columns[j].Add(x)
		}
	}
	return columns
}
