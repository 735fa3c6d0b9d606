// Riskgym is the riskgym command with the built-in catalog, and with sweeps on
// Temporal. From a checkout:
//
//	go install ./cmd/riskgym
package main

import (
	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/cluster"
	_ "github.com/riskgym/riskgym/internal/earlytune"
	_ "github.com/riskgym/riskgym/internal/onearena"
)

func main() {
	cluster.Main(cli.DefaultCatalog())
}
