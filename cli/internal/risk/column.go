package risk

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/riskmeasures"
)

// rowBytes is the memory that estimates need for each row, and twice that with weights.
const rowBytes = 48

// columnFlags say how to read a column of returns from a table.
type columnFlags struct {
	column, weights, weightsAre string
	losses                      bool
}

func (f *columnFlags) Declare(flags *pflag.FlagSet) {
	flagset.Text(flags, &f.column, "column", "NAME", "column of returns, if the table has several columns of numbers")
	flagset.Text(flags, &f.weights, "weights", "NAME", "column of weights, which need not sum to 1")
	flagset.Choice(flags, &f.weightsAre, "weights-are", []string{"importance", "counts", "probabilities"},
		"what the weights are, which changes only the error bar")
	flags.BoolVar(&f.losses, "losses", false, "the column holds losses: negate it on reading")
}

// column is a column of returns that has been read.
type column struct {
	file, name string
	rows       int
	sample     riskmeasures.Sample
	ess        render.Number // undefined unless the rows are samples
}

func (f *columnFlags) read(ctx context.Context, s *session.Session, path string) (column, error) {
	want := slices.DeleteFunc([]string{f.column, f.weights}, func(name string) bool { return name == "" })
	var r *table.Reader
	var err error
	if path == "-" {
		input := s.Input(ctx)
		defer input.Close()
		r, err = table.NewReader(input, "standard input", want...)
	} else {
		r, err = table.Open(path, want...)
	}
	if err != nil {
		return column{}, err
	}
	defer r.Close()

	valueAt, weightAt, err := f.locate(r)
	if err != nil {
		return column{}, err
	}
	return f.readRows(ctx, r, valueAt, weightAt)
}

// locate returns the columns of the values and of the weights, or -1 for none.
func (f *columnFlags) locate(r *table.Reader) (values, weights int, err error) {
	weights = -1
	if f.weights != "" {
		if weights, err = r.Require(f.weights); err != nil {
			return 0, 0, fmt.Errorf("--weights: %w", err)
		}
	}
	if f.column != "" {
		if values, err = r.Require(f.column); err != nil {
			return 0, 0, fmt.Errorf("--column: %w", err)
		}
		if values == weights {
			return 0, 0, errors.New("--column and --weights name the same column")
		}
		return values, weights, nil
	}
	if len(r.Columns()) == 1 && weights < 0 {
		return 0, weights, nil
	}
	numeric := slices.DeleteFunc(slices.Clone(r.Numeric()), func(i int) bool { return i == weights })
	switch len(numeric) {
	case 0:
		return 0, 0, fmt.Errorf("%s has no column of returns among %q; name one with --column", r.Name(), r.Columns())
	case 1:
		return numeric[0], weights, nil
	}
	names := make([]string, len(numeric))
	for i, at := range numeric {
		names[i] = r.Columns()[at]
	}
	return 0, 0, fmt.Errorf("%s has several columns of numbers, %q; choose one with --column", r.Name(), names)
}

// readRows reads the table's rows.
func (f *columnFlags) readRows(ctx context.Context, r *table.Reader, valueAt, weightAt int) (column, error) {
	budget := limit.Memory(ctx)
	most := int(budget.Bytes / rowBytes)
	if weightAt >= 0 {
		most /= 2
	}
	r.Limit(most, budget.Raise+", or use a sample of them")
	var values, weights []float64
	var rows []int32 // of the weights, to name one that is refused
	for r.Next() {
		if len(values)%4096 == 0 && ctx.Err() != nil {
			return column{}, ctx.Err()
		}
		value, err := r.Float(valueAt)
		if err != nil {
			return column{}, err
		}
		if f.losses {
			value = -value
		}
		values = appendRow(values, value, most)
		if weightAt >= 0 {
			weight, err := r.Float(weightAt)
			if err != nil {
				return column{}, err
			}
			weights, rows = appendRow(weights, weight, most), appendRow(rows, int32(r.Row()), most)
		}
	}
	switch {
	case r.Err() != nil:
		return column{}, r.Err()
	case len(values) == 0:
		return column{}, fmt.Errorf("%s has a header but no rows", r.Name())
	}
	sample := riskmeasures.Sample{Values: values, Weights: weights, Weighting: f.weighting()}
	d, err := sample.Distribution()
	if bad, ok := errors.AsType[*riskmeasures.SampleError](err); ok && bad.Index < len(rows) {
		return column{}, fmt.Errorf("%s row %d, column %q: %s", r.Name(), rows[bad.Index], r.Columns()[weightAt], bad.Reason)
	} else if err != nil {
		return column{}, fmt.Errorf("%s: %w", r.Name(), err)
	}
	read := column{file: r.Name(), name: r.Columns()[valueAt], rows: len(values), sample: sample, ess: render.Number(math.NaN())}
	if d.Samples() > 0 {
		read.ess = render.Number(d.EffectiveSize())
	}
	return read, nil
}

// appendRow grows a long column in few steps. Small ones would leave several times its
// size as garbage, while pages that are not used cost nothing.
func appendRow[T any](column []T, value T, most int) []T {
	if n := len(column); n == cap(column) && n > 1<<19 {
		column = slices.Grow(column, min(31*n, most-n))
	}
	return append(column, value)
}

func (f *columnFlags) weighting() riskmeasures.Weighting {
	switch f.weightsAre {
	case "counts":
		return riskmeasures.Counts
	case "probabilities":
		return riskmeasures.Probabilities
	}
	return riskmeasures.Importance
}
