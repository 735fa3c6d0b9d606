package pages

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/riskgym/riskgym/cli/internal/chart"

	"github.com/riskgym/riskgym/internal/spelling"
)

// The most that a comparison shows.
const (
	maxContests = 8
	maxRows     = 40
	maxCharted  = 15
	maxMessages = 20
)

// Compare returns a page that groups the runs which differ only by seed, and
// gives each group's mean with a 95% interval across seeds. It ranks only values
// of one measure on one problem. The warnings lead the page's own.
func Compare(title, command string, runs []Run, warnings ...string) ([]byte, error) {
	c := compare(runs)
	p := &page{Title: title, Answer: c.answer(len(runs)), Command: command, Warnings: slices.Clone(warnings)}
	p.Basis = fmt.Sprintf("%s of %s. Values are rewards: higher is better. Each is a mean across seeds, with a 95%% Student's t interval; "+
		"where every seed gave the same value, the interval is the run's own.", spelling.Counted(len(runs), "run"), spelling.Counted(c.settings, "setting"))
	if c.failures.total > 0 {
		p.Warnings = append(p.Warnings, spelling.Counted(c.failures.total, "run")+" failed. The means leave failures out, which may flatter a setting; they are listed below.")
	}
	if c.warnings.total > 0 {
		p.Warnings = append(p.Warnings, "The runs gave "+spelling.Counted(c.warnings.total, "warning")+", listed below.")
	}
	rest, others := &table{Names: 3, Head: []string{"problem", "measure", "setting", "seeds", "mean", "95% interval"}}, 0
	for i, each := range c.contests {
		if i < maxContests && len(each.groups) > 1 {
			p.add(each.section())
			continue
		}
		others += len(each.groups)
		for _, g := range first(each.groups, maxRows-len(rest.Rows)) {
			rest.Rows = append(rest.Rows, append([]string{clip(each.subject, 200), clip(each.measure, 200)}, g.cells()...))
		}
	}
	p.add(section{Title: "Values that are not ranked", Table: rest, Note: shown(maxRows, others, "row")})
	p.add(c.failures.section("Failures", "error"))
	p.add(c.warnings.section("Warnings of the runs", "warning"))
	return p.html()
}

func (c *comparison) answer(runs int) string {
	if len(c.contests) == 0 {
		return fmt.Sprintf("There is nothing to compare: of %s, none gave a result.", spelling.Counted(runs, "run"))
	}
	lead := c.contests[0]
	best, subject, measure := lead.groups[0], brief(lead.subject), brief(lead.measure)
	score := fmt.Sprintf("%s from one seed", best.number())
	if len(best.values) > 1 {
		score = fmt.Sprintf("%s across %s (95%% interval %s)", best.number(), spelling.Counted(len(best.values), "seed"), span(best.lower, best.upper))
	}
	if len(lead.groups) == 1 {
		answer := fmt.Sprintf("On %s, %s is %s", subject, measure, score)
		if c.settings > 1 {
			answer += "; the other settings share no problem and measure with it, so none is ranked"
		}
		return answer + "."
	}
	verdict := "its interval lies above all the others"
	for _, g := range lead.groups[1:] {
		if !best.lower.defined() || !g.upper.defined() {
			verdict = "some settings have no interval, so the order may be chance"
		} else if g.upper >= best.lower {
			verdict = "its interval overlaps another's, so the order may be chance"
			break
		}
	}
	if slices.ContainsFunc(c.contests, func(other *contest) bool { return other.subject != lead.subject }) {
		verdict += ". Runs on other problems, or with other options of this one, are not ranked against it"
	}
	return fmt.Sprintf("On %s, the highest %s comes from “%s”, at %s; %s.", subject, measure, best.name, score, verdict)
}

func (g *group) number() string { return g.mean.format(digitsApart(g.lower, g.upper)) }

func (g *group) cells() []string {
	name, interval := g.name, span(g.lower, g.upper)
	if g.picks != nil {
		pick := g.picks.commonest(1)[0]
		name += fmt.Sprintf(" (picked %s in %d of %d)", clip(pick.text, 100), pick.count, g.picks.total)
	}
	if g.doubts > 0 {
		name += " (warnings in " + spelling.Counted(g.doubts, "run") + ")"
	}
	if len(g.values) == 1 {
		interval = "needs two seeds"
	}
	return []string{name, strconv.Itoa(len(g.values)), g.number(), interval}
}

func (c *contest) section() section {
	t := &table{Names: 1, Head: []string{"setting", "seeds", "mean", "95% interval"}}
	var means chart.Points
	var ranks []string
	for i, g := range first(c.groups, maxRows) {
		cells := g.cells()
		cells[0] = fmt.Sprintf("%d. %s", i+1, cells[0])
		if t.Rows = append(t.Rows, cells); i < maxCharted {
			ranks = append(ranks, strconv.Itoa(i+1))
			means.X, means.Y = append(means.X, float64(i)), append(means.Y, float64(g.mean))
			means.Low, means.High = append(means.Low, float64(g.lower)), append(means.High, float64(g.upper))
		}
	}
	return section{
		Title: brief(c.measure) + " on " + brief(c.subject), Table: t,
		Lead: "The measure is " + clip(c.measure, 400) + ", and the problem " + clip(c.subject, 400) + ".",
		Note: "The highest of many settings is partly luck: confirm it on new seeds." + shown(maxRows, len(c.groups), "setting"),
		Figures: []figure{{Chart: chart.Chart{
			X: chart.Axis{Label: "setting, by its number in the table", Categories: ranks},
			Y: chart.Axis{Label: "mean across seeds"}, Points: []chart.Points{means},
		}}},
	}
}

func (t *tally) section(title, noun string) section {
	list := &table{Names: 2, Head: []string{noun, "first in", "runs"}}
	for _, item := range t.commonest(maxMessages) {
		list.Rows = append(list.Rows, []string{clip(item.text, 600), clip(item.run, 200), strconv.Itoa(item.count)})
	}
	return section{Title: title, Table: list, Note: shown(maxMessages, len(t.items), "different "+noun)}
}
