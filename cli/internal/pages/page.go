// Package pages turns results into one HTML page that runs no script and makes
// no request. The same input gives the same bytes, and a page's size does not
// grow with the number of episodes or runs.
package pages

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"

	"github.com/riskgym/riskgym/cli/internal/chart"
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// IsReport reports whether a file that starts with head is a page of this package.
func IsReport(head []byte) bool {
	return bytes.HasPrefix(head, []byte("<!DOCTYPE html>")) && bytes.Contains(head, []byte(`<meta name="generator" content="riskgym">`))
}

type page struct {
	Title, Answer, Basis string
	Warnings             []string
	Sections             []*section
	Command, CommandNote string
}

type section struct {
	Title      string
	Lead, Note string // before and after the table
	Table      *table
	Figures    []figure
}

// A table's first columns hold names, which may wrap, and the rest numbers.
type table struct {
	Names int
	Head  []string
	Rows  [][]string
}

// A figure is a chart or a grid.
type figure struct {
	Title, Caption string
	Chart          chart.Chart
	Grid           *gridDrawing
	Tall           bool
}

// SVG draws the chart at a size whose text can be read on a phone.
func (f figure) SVG() (template.HTML, error) {
	f.Chart.Width, f.Chart.Height, f.Chart.LegendBelow = 360, 250, true
	if f.Tall {
		f.Chart.Height = 340
	}
	svg, err := f.Chart.SVG()
	return template.HTML(svg), err //nolint:gosec // package chart escapes all text
}

// add appends a section, unless it has nothing to show.
func (p *page) add(s section) {
	if len(s.Figures) > 0 || s.Table != nil && len(s.Table.Rows) > 0 {
		p.Sections = append(p.Sections, &s)
	}
}

func (p *page) html() ([]byte, error) {
	var out bytes.Buffer
	if err := pageTemplate.Execute(&out, p); err != nil {
		return nil, fmt.Errorf("report: %w", err)
	}
	return out.Bytes(), nil
}
