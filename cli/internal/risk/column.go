package risk

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/floats"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/render"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/riskmeasures"
	"github.com/riskgym/riskgym/warning"
)

// columnFlags say how to read a column of returns from a table.
type columnFlags struct {
	column, weights, weightsAre, cluster string
	losses, prices, serial               bool
	missing                              []string
}

func (f *columnFlags) Declare(flags *pflag.FlagSet) {
	flagset.Text(flags, &f.column, "column", "NAME", "column of returns, if the table has several columns of numbers")
	flagset.Text(flags, &f.weights, "weights", "NAME", "column of weights, which need not sum to 1")
	flagset.Choice(flags, &f.weightsAre, "weights-are", []string{"importance", "counts", "probabilities"},
		"what the weights are, which changes only the error bar")
	flags.BoolVar(&f.losses, "losses", false, "the column holds losses: negate it on reading")
	flags.BoolVar(&f.prices, "prices", false, "the column holds prices: measure each row's relative change")
	flagset.Text(flags, &f.cluster, "cluster", "NAME", "column of ids: rows that share one may depend on each other")
	flags.BoolVar(&f.serial, "serial", false, "the rows are in time order, and may depend on each other")
	flags.StringArrayVar(&f.missing, "missing", nil, "a `VALUE` that stands for a missing one, whose rows are left out; may be repeated")
}

// column is a column of returns that has been read.
type column struct {
	file, name string
	leftOut    int
	doubts     warning.List
	sample     riskmeasures.Sample
	ess        render.Number // undefined unless the rows are samples
}

func (f *columnFlags) read(ctx context.Context, s *session.Session, path string) (column, error) {
	want := slices.DeleteFunc([]string{f.column, f.weights, f.cluster}, func(name string) bool { return name == "" })
	options := table.Options{Want: want, Memory: limit.Memory(ctx), EndAtNotes: true}
	var r *table.Reader
	var err error
	if path == "-" {
		input := s.Input(ctx)
		defer input.Close()
		r, err = options.Read(input, "standard input")
	} else {
		r, err = options.Open(path)
	}
	if err != nil {
		return column{}, err
	}
	defer r.Close()

	valueAt, weightAt, err := f.locate(r)
	if err != nil {
		return column{}, err
	}
	got, err := f.readRows(ctx, r, valueAt, weightAt)
	if err != nil {
		return column{}, err
	}
	return f.returns(r, got, valueAt, weightAt)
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
	if at, ok := r.Find(f.cluster); ok && f.cluster != "" {
		numeric = slices.DeleteFunc(numeric, func(i int) bool { return i == at })
	}
	for _, name := range append([]string{"index"}, dateName...) { // numbers that only say which row it is
		if at, ok := r.Find(name); ok && len(numeric) > 1 {
			numeric = slices.DeleteFunc(numeric, func(i int) bool { return i == at })
		}
	}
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

// returns makes a sample of the rows, and checks them for signs that they are no returns.
func (f *columnFlags) returns(r *table.Reader, got *rows, valueAt, weightAt int) (column, error) {
	name := r.Columns()[valueAt]
	got.doubts.Add(suspectCodes(got.values)...)
	switch {
	case len(got.values) == 0 && got.leftOut > 0:
		return column{}, fmt.Errorf("%s has no value in any row", r.Name())
	case len(got.values) == 0:
		return column{}, fmt.Errorf("%s has a header but no rows", r.Name())
	case f.prices && len(got.values) == 1:
		return column{}, fmt.Errorf("%s has one price, and a change needs two", r.Name())
	case f.prices:
		got.takeChanges()
	case f.losses:
		floats.Scale(-1, got.values)
	case weightAt < 0:
		got.doubts.Add(suspectPrices(name, got.values)...)
	}
	sample := riskmeasures.Sample{Values: got.values, Weights: got.weights, Weighting: f.weighting(), Clusters: got.clusters.labels, Serial: f.serial}
	d, err := sample.Distribution()
	if bad, ok := errors.AsType[*riskmeasures.SampleError](err); ok && bad.Index < len(got.lines) {
		return column{}, fmt.Errorf("%s row %d, column %q: %s", r.Name(), got.lines[bad.Index], r.Columns()[weightAt], bad.Reason)
	} else if err != nil {
		return column{}, fmt.Errorf("%s: %w", r.Name(), err)
	}
	got.doubts.Add(got.clusters.suspect(r, got.values)...)
	read := column{file: r.Name(), name: name, leftOut: got.leftOut, doubts: got.doubts, sample: sample, ess: render.Number(math.NaN())}
	if d.Samples() > 0 {
		read.ess = render.Number(d.EffectiveSize())
	}
	return read, nil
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
