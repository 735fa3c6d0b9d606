package flagset

import (
	"github.com/spf13/pflag"

	"github.com/riskgym/riskgym/warning"
)

// AddsUpKey is the annotation of a flag whose repeats add up, although it is no list.
const AddsUpKey = "adds up"

// WatchRepeats warns whenever a flag that takes one value is given a different one.
// The last still wins, as scripts rely on that to override a setting.
func WatchRepeats(flags *pflag.FlagSet, warnings *warning.List) {
	flags.VisitAll(func(f *pflag.Flag) {
		_, isList := f.Value.(pflag.SliceValue)
		_, addsUp := f.Annotations[AddsUpKey]
		if !isList && !addsUp && f.Value.Type() != "bool" {
			f.Value = &watched{Value: f.Value, name: f.Name, warnings: warnings}
		}
	})
}

type watched struct {
	pflag.Value
	name     string
	warnings *warning.List
	given    *string // as it was typed
}

func (w *watched) Set(text string) error {
	before := w.String()
	if err := w.Value.Set(text); err != nil {
		return err
	}
	if w.given != nil && w.String() != before {
		w.warnings.Addf(warning.Setting, "--%s takes one value, so %q was dropped for %q", w.name, *w.given, text)
	}
	w.given = &text
	return nil
}
