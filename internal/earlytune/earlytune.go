// Package earlytune is imported by a main package for its effect: it tunes the garbage
// collector before the large libraries build their tables, which would otherwise set off
// two collections ahead of main. It comes before them because it imports so little.
package earlytune

import "github.com/riskgym/riskgym/internal/limit"

func init() { limit.TuneCollector() }
