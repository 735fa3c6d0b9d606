// Inventory is the riskgym command with one more environment, a shop whose cellar
// can flood. Copy this folder to start on a problem of your own.
//
//	go run ./examples/inventory check --env inventory
//	go run ./examples/inventory train --env inventory --measure cvar
package main

import (
	"context"
	"fmt"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
)

func main() { cli.Main(catalog()) }

func catalog() cli.Catalog {
	c := cli.DefaultCatalog()
	c.Envs = append(c.Envs, cli.EnvEntry{
		Entry: cli.Entry{
			Name:    "inventory",
			Summary: "stock a shop whose cellar can flood",
			Options: []cli.Option{cli.FloatOption("flood", 0.01, "chance of a flood in a week")},
		},
		Measure:  "cvar", // train's defaults for this problem
		Episodes: 100_000,
		New: func(v cli.Values) (env.Factory, error) {
			flood := v.Float("flood")
			if !(flood >= 0 && flood <= 1) {
				return nil, fmt.Errorf("flood is %v; it must be in [0, 1]", flood)
			}
			// Each worker gets a shop of its own.
			return func(context.Context) (env.Env, error) { return &shop{flood: flood}, nil }, nil
		},
	})
	return c
}
