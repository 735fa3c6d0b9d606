package feature

import (
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/riskgym/riskgym/internal/table"
)

// HasLevels reports whether features of a kind are read by [Text], and not by [Number].
func HasLevels(kind string) bool { return kind == "text" || kind == "index" }

// Text returns the current row's level, which is "" if it is missing.
func Text(r *table.Reader, column int) (string, error) {
	if r.Empty(column) {
		return "", r.Err()
	}
	label, err := r.Label(column)
	return Level(label), err
}

// Level returns the level of a label.
func Level(label string) string {
	if table.MeansAbsent(label) {
		return ""
	}
	return label
}

// Number returns the current row's number or date, which is NaN if it is missing.
func Number(r *table.Reader, column int, kind string) (float64, error) {
	if kind != "date" || r.Gap(column) {
		return r.FloatOrNaN(column)
	}
	days, ok := Days(strings.TrimSpace(r.Text(column)))
	if !ok {
		return 0, r.Errorf("%.40q is %.40q, which is not a date like 2024-01-31 or 2024-01-31 09:30:00", r.Columns()[column], r.Text(column))
	}
	return days, nil
}

// layouts are the notations that leave no doubt which number is the day.
var layouts = []string{
	time.DateOnly, time.DateTime, time.DateTime + "Z07:00", time.DateTime + "Z0700", time.DateTime + "Z07", "2006-01-02 15:04", "2006-01-02 15:04Z07:00",
	"2006/1/2", "2006/1/2 15:04:05", "2006/1/2 15:04", "2 Jan 2006", "2-Jan-2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006",
}

// Days returns a date in days since 1970, or NaN for a missing one. Without a zone it is in UTC.
func Days(text string) (float64, bool) {
	if table.MeansAbsent(text) || text == "NaT" {
		return math.NaN(), true
	}
	if len(text) > len(time.DateOnly) && text[4] == '-' {
		text = text[:10] + " " + strings.ReplaceAll(strings.TrimSuffix(text[11:], "UTC"), " ", "")
	}
	for _, layout := range layouts {
		if t, err := time.Parse(layout, text); err == nil {
			return (float64(t.Unix()) + float64(t.Nanosecond())/1e9) / 86400, true
		}
	}
	return 0, false
}

var dateLike = regexp.MustCompile(`^(\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})|\d{4}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[- ]\pL{3,9}[- ]\d{2,4}|\pL{3,9} \d\d?, \d{4})([ T]\d\d?:\d\d.*)?$`)

// LooksLikeDate reports whether text is a date in some notation, perhaps one that [Days] refuses.
func LooksLikeDate(text string) bool { return dateLike.MatchString(text) }
