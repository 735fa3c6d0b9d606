// Run is the riskgym command with the built-in catalog. From a checkout:
//
//	go run ./cmd/run train
package main

import (
	"github.com/riskgym/riskgym/cli"
)

func main() {
	cli.Main(cli.DefaultCatalog())
}
