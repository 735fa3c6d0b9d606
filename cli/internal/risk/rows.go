package risk

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

// rowBytes is the memory that estimates need for each row, and twice that with weights or dependence.
const rowBytes = 48

// rows holds a table's numbers as written, without the rows that have none.
type rows struct {
	values, weights []float64
	lines           []int32 // of the weights, to name one that is refused
	clusters        *clusters
	leftOut         int
	dates           *dateOrder // only for prices
	doubts          warning.List
}

// readRows reads the table's rows. WeightAt is -1 if there are no weights.
func (f *columnFlags) readRows(ctx context.Context, r *table.Reader, valueAt, weightAt int) (*rows, error) {
	budget := limit.Memory(ctx)
	most := int(budget.Bytes / rowBytes)
	if weightAt >= 0 || f.cluster != "" || f.serial {
		most /= 2
	}
	clusters, err := f.newClusters(r, valueAt, weightAt)
	if err != nil {
		return nil, err
	}
	r.Limit(most, budget.Raise+", or use a sample of them")
	got, codes := &rows{clusters: clusters}, parseCodes(f.missing)
	if f.prices {
		got.dates = newDateOrder(r)
	}
	var zeroFirst bool // the table has no header, and only its first row is written as 0
	var coded int64
	for n := 0; r.Next(); n++ {
		if n%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		value, err := r.Float(valueAt)
		if err == nil && value == 0 && (n == 0 || zeroFirst) && r.Text(valueAt) == "0" {
			zeroFirst = n == 0 && slices.Equal(r.Columns(), []string{""})
		}
		weight, weightErr := 1.0, error(nil)
		if weightAt >= 0 {
			weight, weightErr = r.Float(weightAt)
		}
		switch {
		case codes.match(r, valueAt, value, err), weightErr != nil && codes.match(r, weightAt, 0, weightErr):
			coded++
			continue
		case err != nil && n == 0 && r.Absent(valueAt):
			got.leftOut++
			got.doubts.Addf(warning.Incomplete, "row %d was left out: the column's first cell is empty, as it is after taking changes", r.Row())
			continue
		case err != nil && n == 1 && zeroFirst:
			return nil, fmt.Errorf("%w; if the 0 above it is a header, add --column 0", err)
		case err != nil && r.Absent(valueAt):
			return nil, fmt.Errorf("%w; --missing %q leaves such rows out", err, r.Text(valueAt))
		case err != nil:
			return nil, err
		case weightErr != nil:
			return nil, weightErr
		case f.prices && value <= 0:
			return nil, r.Errorf("the price is %v, but --prices needs positive ones; if that stands for a missing value, add --missing %[1]v", value)
		case f.prices:
			got.dates.add(r)
		}
		if err := clusters.add(r, most); err != nil {
			return nil, err
		}
		got.values = appendRow(got.values, value, most)
		if weightAt >= 0 {
			got.weights, got.lines = appendRow(got.weights, weight, most), appendRow(got.lines, int32(r.Row()), most)
		}
	}
	if got.leftOut += int(coded); coded > 0 {
		got.doubts.Addf(warning.Incomplete, "left out %s with a missing value", spelling.Counted(coded, "row"))
	}
	if line := r.NotesRow(); line > 0 {
		got.doubts.Addf(warning.Incomplete, "the table ends at line %d; the notes or other table from line %d on were not read", r.Row(), line)
	}
	if line := r.LabelRow(); line > 0 {
		got.doubts.Addf(warning.Input, "from row %d on, the first column has no date or number as it does above; if those rows sum up the others, remove them", line)
	} else if summary := summaryAtEnd(got.values); summary != "" {
		got.doubts.Addf(warning.Input, "row %d was read as a sample, but is the %s of the rows above it; if it sums them up, remove it", r.Row(), summary)
	}
	if zeroFirst && mostlyDecimals(got.values) {
		got.doubts.Addf(warning.Input, "the first row, 0, was read as a sample, but may be the header that pandas gives an unnamed series; "+
			"if so add --column 0, and if not write it as 0.0")
	}
	return got, r.Err()
}

// summaryAtEnd returns "sum" or "mean" if the last value is that of the others, and
// that is unlikely to be chance, as it could be among a few small whole numbers.
func summaryAtEnd(values []float64) string {
	const enough = 10
	n := len(values) - 1
	if n < enough {
		return ""
	}
	last, sum := values[n], floats.Sum(values[:n])
	for name, summary := range map[string]float64{"sum": sum, "mean": sum / float64(n)} {
		if last != 0 && math.Abs(last-summary) <= 1e-9*math.Abs(last) && !slices.Contains(values[:n], last) &&
			(last != math.Trunc(last) || name == "sum" && math.Abs(last) >= 100) {
			return name
		}
	}
	return ""
}

func mostlyDecimals(values []float64) bool {
	decimals := 0
	for _, value := range values {
		if value != math.Trunc(value) {
			decimals++
		}
	}
	return decimals > 0 && 2*decimals >= len(values)-1
}

// takeChanges turns prices into returns. A return has the weight of its later row.
func (r *rows) takeChanges() {
	if r.dates.newestFirst(&r.doubts) {
		slices.Reverse(r.values)
		slices.Reverse(r.weights)
		slices.Reverse(r.lines)
	}
	if r.values = changes(r.values); r.weights != nil {
		r.weights, r.lines = r.weights[1:], r.lines[1:]
	}
}

// appendRow grows a long column in few steps. Small ones would leave several times its
// size as garbage, while pages that are not used cost nothing.
func appendRow[T any](column []T, value T, most int) []T {
	if n := len(column); n == cap(column) && n > 1<<19 {
		column = slices.Grow(column, min(31*n, most-n))
	}
	return append(column, value)
}
