package pages

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A contest holds the values that can be ranked: one measure on one problem.
type contest struct {
	subject, measure string
	groups           []*group
}

// A group holds the values of runs that differ only by seed.
type group struct {
	name   string
	values []float64
	own    *estimate // of the first run
	picks  *tally    // what select chose; nil for other commands
	doubts int       // runs with a warning

	mean, lower, upper value
}

// comparison is the runs, sorted into contests and groups.
type comparison struct {
	contests           []*contest
	settings           int
	failures, warnings tally
}

func compare(runs []Run) *comparison {
	c, varying := &comparison{}, varyingFlags(runs)
	type entrant struct {
		contest *contest
		setting int
		policy  string
	}
	contests, groups := map[[2]string]*contest{}, map[entrant]*group{}
	settings, seen := map[string]int{}, map[[2]string]bool{}
	for _, run := range runs {
		key, name := describeSettings(run.Settings, varying)
		if settings[key] == 0 {
			settings[key] = len(settings) + 1
		}
		if run.failure != "" {
			c.failures.add(run.failure, run.name)
			continue
		}
		if seed, ok := run.Settings["seed"]; ok {
			if seen[[2]string{key, seed}] {
				c.warnings.add("a run that repeats the settings and seed of another is left out", run.name)
				continue
			}
			seen[[2]string{key, seed}] = true
		}
		for _, warning := range run.warnings {
			c.warnings.add(warning, run.name)
		}
		several := slices.ContainsFunc(run.scores, func(e estimate) bool { return e.Policy != run.scores[0].Policy })
		counts := map[*group]bool{} // a measure or a policy may be given twice
		for i, e := range run.scores {
			where := [2]string{run.subject, e.Measure}
			if contests[where] == nil {
				contests[where] = &contest{subject: where[0], measure: where[1]}
				c.contests = append(c.contests, contests[where])
			}
			who := entrant{contests[where], settings[key], e.Policy}
			g := groups[who]
			if g == nil {
				g = &group{name: cmp.Or(name, "all runs"), own: &run.scores[i]}
				if several {
					g.name = strings.TrimPrefix(name+", "+clip(e.Policy, 100), ", ")
				}
				groups[who], contests[where].groups = g, append(contests[where].groups, g)
			}
			if !counts[g] {
				counts[g] = true
				g.add(e, run)
			}
		}
	}
	c.settings = len(settings)
	for _, each := range c.contests {
		for _, g := range each.groups {
			g.summarize()
		}
		slices.SortStableFunc(each.groups, func(a, b *group) int { return cmp.Compare(b.mean, a.mean) }) // NaN comes last
	}
	slices.SortStableFunc(c.contests, func(a, b *contest) int { return len(b.groups) - len(a.groups) })
	return c
}

func (g *group) add(e estimate, run Run) {
	g.values = append(g.values, float64(e.Value))
	if len(run.warnings) > 0 {
		g.doubts++
	}
	if run.pick != "" {
		g.picks = cmp.Or(g.picks, &tally{})
		g.picks.add(run.pick, "")
	}
}

// summarize sets the mean and its Student's t interval. Seeds that change
// nothing, as on a fixed log, say nothing of the error, so the run's own stands.
func (g *group) summarize() {
	n := float64(len(g.values))
	mean, deviation := stat.MeanStdDev(g.values, nil)
	switch g.mean = value(mean); {
	case n < 2:
		g.lower, g.upper = value(math.NaN()), value(math.NaN())
	case slices.Min(g.values) == slices.Max(g.values):
		g.mean, g.lower, g.upper = g.own.Value, g.own.Lower, g.own.Upper
	default:
		half := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975) * deviation / math.Sqrt(n)
		g.lower, g.upper = value(mean-half), value(mean+half)
	}
}

// varyingFlags returns the flags, other than the seed, on which the runs differ.
func varyingFlags(runs []Run) []string {
	varying := map[string]bool{}
	for _, run := range runs {
		for _, settings := range []map[string]string{run.Settings, runs[0].Settings} {
			for flag := range settings {
				if flag != "seed" && run.Settings[flag] != runs[0].Settings[flag] {
					varying[flag] = true
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(varying))
}

// describeSettings returns a key that tells settings apart, and a name to show.
func describeSettings(settings map[string]string, flags []string) (key, name string) {
	var values, names []string
	for _, flag := range flags {
		if values = append(values, settings[flag]); settings[flag] != "" {
			names = append(names, flag+" "+settings[flag])
		}
	}
	if len(flags) > 0 && len(names) == 0 {
		names = []string{"defaults"}
	}
	return fmt.Sprintf("%q", values), clip(strings.Join(names, ", "), 400)
}

// A tally counts texts, and keeps the first run that gave each.
type tally struct {
	total int
	items []*tallied
	index map[string]*tallied
}

type tallied struct {
	text, run string
	count     int
}

func (t *tally) add(text, run string) {
	if t.index == nil {
		t.index = map[string]*tallied{}
	}
	if t.index[text] == nil {
		t.index[text] = &tallied{text: text, run: run}
		t.items = append(t.items, t.index[text])
	}
	t.index[text].count++
	t.total++
}

// commonest returns at most limit texts, the most frequent first.
func (t *tally) commonest(limit int) []*tallied {
	slices.SortStableFunc(t.items, func(a, b *tallied) int { return b.count - a.count })
	return first(t.items, limit)
}
