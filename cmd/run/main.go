// Run is the riskgym command with the built-in catalog. From a checkout:
//
//	go run ./cmd/run train
package main

import (
	"github.com/riskgym/riskgym/cli"
	_ "github.com/riskgym/riskgym/internal/earlytune"
	_ "github.com/riskgym/riskgym/internal/onearena"
)

func main() {
	cli.Main(cli.DefaultCatalog())
}
