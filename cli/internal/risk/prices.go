package risk

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/riskgym/riskgym/internal/table"
	"github.com/riskgym/riskgym/warning"
)

var priceName = regexp.MustCompile(`(?i)(^|[^a-z])((adj)?close|closing|open|high|low|last|prices?|nav)($|[^a-z])`)

// suspectPrices warns of a column that is positive and moves by small steps from where it
// was. Von Neumann's ratio, of the mean squared step to the variance, tells: it is near 2
// for independent rows, and near 0 for a random walk.
func suspectPrices(name string, values []float64) (doubts warning.List) {
	const enough = 12 // rows, for independent ones to give a ratio under 0.5 about once in a thousand
	if len(values) < 2 || slices.ContainsFunc(values, func(v float64) bool { return v <= 0 }) {
		return nil
	}
	var squares, relative, rises, falls float64
	for i, value := range values[1:] {
		step := value - values[i]
		squares, relative = squares+step*step, relative+math.Abs(step)/values[i]
		if rounding := 1e-9 * value; step > rounding {
			rises++
		} else if step < -rounding {
			falls++
		}
	}
	steps := float64(len(values) - 1)
	ratio := squares / steps / stat.Variance(values, nil)
	wanders := len(values) >= enough && ratio < 0.5 && min(rises, falls) > 0 && rises+falls > steps/2 // a sorted sample does not
	wanders = wanders && (mostlyDecimals(values) || slices.Min(values) >= 100)                        // small whole numbers are ids or scores
	named := priceName.MatchString(name) && (len(values) < enough || ratio < 1.5)
	if relative/steps < 0.25 && (wanders || named) {
		doubts.Addf(warning.Input, "the column looks like prices, not returns: it is positive, and each row is close to the last; "+
			"add --prices to measure each row's relative change")
	}
	return doubts
}

// changes returns the relative change from each price to the next, in the same memory.
func changes(prices []float64) []float64 {
	for i := range len(prices) - 1 {
		prices[i] = (prices[i+1] - prices[i]) / prices[i]
	}
	return prices[:len(prices)-1]
}

var dateName = []string{"date", "datetime", "timestamp"}

// dateOrder follows a column of dates, since many sites list the newest price first.
// It keeps each reading, such as day first or month first, that fits every row so far.
type dateOrder struct {
	column   int
	readings []dateReading
}

type dateReading struct {
	layout       string
	last         time.Time
	rises, falls int
}

func newDateOrder(r *table.Reader) *dateOrder {
	column, named := r.Find(dateName...)
	o := &dateOrder{column: max(column, 0)}
	if named {
		o.readings = append(o.readings, dateReading{}) // a count, such as 20240131 or seconds since 1970
	}
	for _, day := range []string{"2006-1-2", "2006/1/2", "1/2/2006", "2/1/2006", "1/2/06", "2/1/06", "2.1.2006", "2-1-2006", "Jan 2, 2006", "2 Jan 2006", "2-Jan-2006", "2-Jan-06", "2006-01"} {
		for _, clock := range []string{"", " 15:04", " 15:04:05", " 15:04:05Z07:00", "T15:04:05", "T15:04:05Z07:00"} {
			o.readings = append(o.readings, dateReading{layout: day + clock})
		}
	}
	return o
}

func (o *dateOrder) add(r *table.Reader) {
	kept := o.readings[:0]
	for _, reading := range o.readings {
		text := strings.TrimSpace(r.Text(o.column))
		t, err := time.Parse(reading.layout, text)
		if count, ok := table.PlainNumber(text); reading.layout == "" && ok {
			t, err = time.Unix(0, count), nil
		}
		if err != nil {
			continue
		}
		if !reading.last.IsZero() && t.After(reading.last) {
			reading.rises++
		} else if t.Before(reading.last) {
			reading.falls++
		}
		reading.last = t
		kept = append(kept, reading)
	}
	o.readings = kept
}

// newestFirst reports whether the dates fall. It warns then, and if they have no order.
func (o *dateOrder) newestFirst(doubts *warning.List) bool {
	switch {
	case len(o.readings) == 0, slices.ContainsFunc(o.readings, func(r dateReading) bool { return r.falls == 0 }):
	case slices.ContainsFunc(o.readings, func(r dateReading) bool { return r.rises == 0 }):
		doubts.Addf(warning.Input, "the dates run from newest to oldest, so the changes were taken from the last row upwards")
		return true
	default:
		doubts.Addf(warning.Input, "the dates are out of order, but --prices compares each row with the one above; sort the rows, and keep to one asset")
	}
	return false
}
