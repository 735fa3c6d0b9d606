package spelling

import (
	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// Counted writes "1 row" or "2,000 rows".
func Counted[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Grouped(n) + " " + noun
}

// Grouped writes 1000000 as 1,000,000.
func Grouped[T int | int64](n T) string {
	return message.NewPrinter(language.English).Sprintf("%d", n)
}
