// Library is riskgym's side of the benchmarks that call it from Go. It is a
// process of its own, so that it can be pinned to cores as the peers are.
//
//	library cvar|cpt FILE SEED
//	library cartpole GOAL SEED
//	library product TIMES SEED
package main

import (
	"encoding/binary"
	"encoding/json"
	"log"
	"math"
	"os"
	"runtime/debug"
	"strconv"
	"time"

	"github.com/riskgym/riskgym/riskmeasures"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: library cvar|cpt FILE SEED, library cartpole GOAL SEED, or library product TIMES SEED")
	}
	var value float64
	var took time.Duration
	switch job, input := os.Args[1], os.Args[2]; job {
	case "cvar":
		value, took = measureFile(riskmeasures.CVaR{Alpha: 0.05}, input)
	case "cpt":
		value, took = measureFile(riskmeasures.DefaultCPT(), input)
	case "cartpole":
		value, took = balance(must(strconv.ParseFloat(input, 64)), must(strconv.ParseUint(os.Args[3], 10, 64)))
	case "product":
		value, took = multiply(must(strconv.Atoi(input)))
	default:
		log.Fatalf("unknown job %q", job)
	}
	must(os.Stdout.Write(must(json.Marshal(map[string]float64{"seconds": took.Seconds(), "work": 1, "value": value}))))
}

// measureFile times a measure of the float64s in a file, once they are in memory.
func measureFile(m riskmeasures.Measure, path string) (float64, time.Duration) {
	data := must(os.ReadFile(path))
	samples := make([]float64, len(data)/8)
	for i := range samples {
		samples[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
	debug.FreeOSMemory() // like NumPy, pay for fresh pages and not for the reading
	start := time.Now()
	value := must(riskmeasures.ValueOf(m, samples))
	return value, time.Since(start)
}
