package report

import (
	"maps"
	"slices"

	"github.com/riskgym/riskgym/cli/internal/pages"
	"github.com/riskgym/riskgym/warning"
)

// maxOrigins is how many differences of origin a report warns of.
const maxOrigins = 10

// origins is what decides a result besides its flags, such as the build and the
// contents of an input. For each such thing, it lists the runs that have each value.
type origins map[string]map[string][]int

func (o origins) note(run int, what, value string) {
	if o[what] == nil {
		o[what] = map[string][]int{}
	}
	o[what][value] = append(o[what][value], run)
}

// separate makes a setting of each origin on which the runs differ, so that they
// are not pooled as seeds of one setting. It returns a warning for each.
func (o origins) separate(runs []pages.Run) (warnings warning.List) {
	for _, what := range slices.Sorted(maps.Keys(o)) {
		if len(o[what]) < 2 {
			continue
		}
		for value, indexes := range o[what] {
			for _, i := range indexes {
				runs[i].Settings[what] = value
			}
		}
		if len(warnings) < maxOrigins {
			warnings.Addf(warning.Input, "The runs differ in the %.200s, so they are not pooled across it.", what)
		}
	}
	return warnings
}
