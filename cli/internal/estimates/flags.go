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
	interval   string
	bounds     bounds
}

// Declare adds the flags.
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
	}), "confidence", "confidence level of the intervals")
	flagset.Choice(flags, &f.interval, "interval", intervalNames, "kind of interval")
	flags.Var(flagset.Checked(&f.bounds, "LOW/HIGH", parseBounds), "bounds",
		"range of all possible returns, which --interval band needs")
}

// intervalNames is indexed by [riskmeasures.IntervalKind].
var intervalNames = []string{riskmeasures.Normal: "normal", riskmeasures.Bootstrap: "bootstrap", riskmeasures.Band: "band"}

// Request returns the measures and the interval, if that can serve them all.
func (f *Flags) Request(s *session.Session) (r Request, err error) {
	r.Interval = riskmeasures.IntervalConfig{
		Kind: riskmeasures.IntervalKind(slices.Index(intervalNames, f.interval)), Confidence: f.confidence, Low: f.bounds.low, High: f.bounds.high,
	}
	switch band, given := r.Interval.Kind == riskmeasures.Band, f.bounds != (bounds{}); {
	case band && !given:
		return r, errors.New("--interval band needs --bounds LOW/HIGH, the range of all possible returns, such as --bounds -100/20")
	case given && !band:
		return r, errors.New("--bounds is used only by --interval band; add that, or leave it out")
	}
	if r.Measures, err = s.NewMeasures(f.Measures...); err != nil {
		return r, err
	}
	return r, r.Options(s).Check(r.Measure())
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
