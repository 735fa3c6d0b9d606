package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/internal/spelling"
	"github.com/riskgym/riskgym/riskmeasures"
)

// checkedValue is a flag that refuses a bad value as it is parsed.
type checkedValue[T any] struct {
	value *T
	kind  string // what the help calls the value
	parse func(string) (T, error)
}

func (v checkedValue[T]) Type() string   { return v.kind }
func (v checkedValue[T]) String() string { return fmt.Sprint(*v.value) }

func (v checkedValue[T]) Set(text string) error {
	value, err := v.parse(text)
	if err == nil {
		*v.value = value
	}
	return err
}

// countFlag declares a flag for a number from 1 to limit. It keeps *p if it is
// not given.
func countFlag(flags *pflag.FlagSet, p *int, name string, limit int, help string) {
	flags.Var(checkedValue[int]{p, "N", func(text string) (int, error) {
		n, err := parseInt(text)
		if err == nil && (n < 1 || n > limit) {
			err = fmt.Errorf("%q is out of range; it must be from 1 to %s", text, grouped(limit))
		}
		return n, err
	}}, name, help)
}

// choicesKey is the annotation that holds the choices of a flag, for completion.
const choicesKey = "choices"

// choiceFlag declares a flag for one of the choices. The first is its default.
func choiceFlag(flags *pflag.FlagSet, p *string, name string, choices []string, help string) {
	*p = choices[0]
	flags.Var(checkedValue[string]{p, "NAME", func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", spelling.Unknown("value", text, choices)
		}
		return text, nil
	}}, name, help+": "+strings.Join(choices, ", "))
	flags.Lookup(name).Annotations = map[string][]string{choicesKey: choices}
}

// textFlag declares a flag for a text that must not be empty, so that an unset
// variable in a script does not silently choose the default.
func textFlag(flags *pflag.FlagSet, p *string, name, kind, help string) {
	flags.Var(checkedValue[string]{p, kind, func(text string) (string, error) {
		if text == "" {
			return "", fmt.Errorf("it is empty; give a %s, or leave the flag out", kind)
		}
		return text, nil
	}}, name, help)
}

func seedFlag(flags *pflag.FlagSet, p *uint64) {
	flags.Var(checkedValue[uint64]{p, "N", func(text string) (uint64, error) {
		seed, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return 0, fmt.Errorf("%q is not a whole number from 0 to %d", text, uint64(math.MaxUint64))
		}
		return seed, nil
	}}, "seed", "seed of all random numbers")
}

const defaultConfidence = 0.95

// estimateFlags say what to estimate, for the commands that give error bars.
type estimateFlags struct {
	measures   []string
	confidence float64
	interval   string
	bounds     bounds
}

func (f *estimateFlags) declare(flags *pflag.FlagSet) {
	f.confidence = defaultConfidence
	flags.StringArrayVar(&f.measures, "measure", []string{"mean", "var", "cvar", "cpt"},
		"`SPEC` of a risk measure; repeat the flag for several")
	flags.Var(checkedValue[float64]{&f.confidence, "LEVEL", func(text string) (float64, error) {
		level, err := parseFloat(text)
		if err != nil || level <= 0 || level >= 1 {
			return 0, fmt.Errorf("%q is not a number between 0 and 1, such as 0.95", text)
		}
		return level, nil
	}}, "confidence", "confidence level of the intervals")
	choiceFlag(flags, &f.interval, "interval", intervalNames, "kind of interval")
	flags.Var(checkedValue[bounds]{&f.bounds, "LOW/HIGH", parseBounds}, "bounds",
		"range of all possible returns, which --interval band needs")
}

// intervalNames is indexed by [riskmeasures.IntervalKind].
var intervalNames = []string{riskmeasures.Normal: "normal", riskmeasures.Bootstrap: "bootstrap", riskmeasures.Band: "band"}

func (f *estimateFlags) intervals(s *session) riskmeasures.IntervalConfig {
	return riskmeasures.IntervalConfig{
		Kind: riskmeasures.IntervalKind(slices.Index(intervalNames, f.interval)), Confidence: f.confidence,
		Low: f.bounds.low, High: f.bounds.high, Seed: s.seed, Workers: s.workers,
	}
}

// newMeasures returns the measures, if the chosen interval can serve them all.
func (f *estimateFlags) newMeasures(s *session) ([]namedMeasure, error) {
	config := f.intervals(s)
	switch band, given := config.Kind == riskmeasures.Band, f.bounds != (bounds{}); {
	case band && !given:
		return nil, errors.New("--interval band needs --bounds LOW/HIGH, the range of all possible returns, such as --bounds -100/20")
	case given && !band:
		return nil, errors.New("--bounds is used only by --interval band; add that, or leave it out")
	}
	measures, err := s.newMeasures(f.measures...)
	if err != nil {
		return nil, err
	}
	for _, m := range measures {
		if err := config.Check(m.measure); errors.Is(err, riskmeasures.ErrNotMonotone) {
			return nil, fmt.Errorf("--interval band cannot bound %s, which is not monotone; use --interval normal or bootstrap", m.name)
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", m.name, err)
		}
	}
	return measures, nil
}

// newEstimates returns empty estimates that use the chosen interval.
func (f *estimateFlags) newEstimates(s *session) estimates {
	e := newEstimates(f.confidence)
	e.Interval, e.intervals, e.sketch = f.interval, f.intervals(s), s.sketch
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
	low, lowErr := parseFloat(first)
	high, highErr := parseFloat(second)
	if lowErr != nil || highErr != nil || low >= high {
		return bounds{}, fmt.Errorf("%q is not two numbers LOW/HIGH with LOW below HIGH, such as -100/20", text)
	}
	return bounds{low, high}, nil
}
