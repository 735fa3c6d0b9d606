package main

import (
	"testing"

	"github.com/riskgym/riskgym/env/envtest"
)

// The checks replay the episodes of Reset and Step in lanes.
func TestConformance(t *testing.T) { envtest.Test(t, newSale) }
