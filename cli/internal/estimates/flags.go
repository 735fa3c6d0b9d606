package estimates

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/cli/internal/flagset"
	"github.com/riskgym/riskgym/cli/internal/session"
	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/riskmeasures"
)

// DefaultConfidence is the level of an interval without --confidence.
const DefaultConfidence = 0.95

// Flags say what to estimate, for the commands that give error bars.
type Flags struct {
	Measures   []string
	confidence float64
	Interval   string
	bounds     bounds
}

func (f *Flags) Declare(flags *pflag.FlagSet) {
	f.confidence = DefaultConfidence
	flags.StringArrayVar(&f.Measures, "measure", []string{"mean", "var", "cvar", "cpt"},
		"`SPEC` of a risk measure; repeat the flag for several")
	flags.Var(flagset.Checked(&f.confidence, "LEVEL", func(text string) (float64, error) {
		level, err := spec.ParseFloat(text)
		if err != nil || level <= 0 || level >= 1 {
			return 0, fmt.Errorf("%q is not a number between 0 and 1, such as 0.95", text)
		}
		return level, nil
	}),

		"confidence", "confidence level of the intervals")
	flagset.Choice(flags, &f.Interval, "interval", IntervalNames, "kind of interval")
	flags.Var(flagset.Checked(&f.bounds, "LOW/HIGH", parseBounds), "bounds",
		"range of all possible returns, which --interval band needs")
}

// IntervalNames is indexed by [riskmeasures.IntervalKind].
var IntervalNames = []string{riskmeasures.Normal: "normal", riskmeasures.Bootstrap: "bootstrap", riskmeasures.Band: "band"}

func (f *Flags) intervals(s *session.Session) riskmeasures.IntervalConfig {
	return riskmeasures.IntervalConfig{
		Kind: riskmeasures.IntervalKind(slices.Index(IntervalNames, f.Interval)), Confidence: f.confidence,
		Low: f.bounds.low, High: f.bounds.high, Seed: s.Seed, Workers: s.Workers,
	}
}

// NewMeasures returns the measures, if the chosen interval can serve them all.
func (f *Flags) NewMeasures(s *session.Session) ([]session.NamedMeasure, error) {
	config := f.intervals(s)
	switch band, given := config.Kind == riskmeasures.Band, f.bounds != (bounds{}); {
	case band && !given:
		return nil, errors.New("--interval band needs --bounds LOW/HIGH, the range of all possible returns, such as --bounds -100/20")
	case given && !band:
		return nil, errors.New("--bounds is used only by --interval band; add that, or leave it out")
	}
	measures, err := s.NewMeasures(f.Measures...)
	if err != nil {
		return nil, err
	}
	for _, m := range measures {
		if err := config.Check(m.Measure); errors.Is(err, riskmeasures.ErrNotMonotone) {
			return nil, fmt.Errorf("--interval band cannot bound %s, which is not monotone; use --interval normal or bootstrap", m.Name)
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", m.Name, err)
		}
	}
	return measures, nil
}

// NewEstimates returns empty estimates that use the chosen interval.
func (f *Flags) NewEstimates(s *session.Session) Table {
	e := New(f.confidence)
	e.Interval, e.Intervals = f.Interval, f.intervals(s)
	if s.Drawing {
		e.Sketch = &Sketch{}
	}
	return e
}

// bounds is a range of returns. The zero value is none.
type bounds struct{ low, high float64 }

func (b bounds) String() string {
	if b == (bounds{}) {
		return ""
	}
	return fmt.Sprintf("%v/%v", b.low, b.high)
}

func parseBounds(text string) (bounds, error) {
	first, second, _ := strings.Cut(text, "/")
	low, lowErr := spec.ParseFloat(first)
	high, highErr := spec.ParseFloat(second)
	if lowErr != nil || highErr != nil || low >= high {
		return bounds{}, fmt.Errorf("%q is not two numbers LOW/HIGH with LOW below HIGH, such as -100/20", text)
	}
	return bounds{low, high}, nil
}
