package main

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/riskgym/riskgym/bench/internal/featurelog"
	"github.com/riskgym/riskgym/internal/atomicfile"
)

const (
	largeInput  = 10_000_000 // samples, and rows of the log
	featureRows = 1_000_000
	logEnv      = "tabular:examples/data/machine.csv,horizon=10"
	logTarget   = peersFolder + "/target.csv"
)

func (l *lab) compileC(ctx context.Context) error {
	return l.do(ctx, "cc", "-O2", "-o", l.path("houseprice"), filepath.Join(peersFolder, "houseprice.c"), "-lm")
}

func (l *lab) tableFiles(name string) (table, start string) {
	stem := filepath.Join(cmp.Or(l.tables, l.work), name)
	return stem + ".csv", stem + "_start.csv"
}

func (l *lab) tableSpec(name string, horizon int) string {
	table, start := l.tableFiles(name)
	quotes := strings.NewReplacer(`"`, `""`)
	return fmt.Sprintf(`tabular:file="%s",start="%s",horizon=%d`, quotes.Replace(table), quotes.Replace(start), horizon)
}

// writeTables takes the tables from Gymnasium, unless the public data has them.
func (l *lab) writeTables(ctx context.Context) error {
	if l.tables != "" {
		return nil
	}
	return l.do(ctx, l.python, filepath.Join(peersFolder, "tables.py"), l.work)
}

func (l *lab) samplesFile() string { return l.path("samples-" + l.count(largeInput) + ".f64") }

// writeSamples caches standard normal draws as little-endian float64s.
func (l *lab) writeSamples(context.Context) error {
	if _, err := os.Stat(l.samplesFile()); err == nil {
		return nil
	}
	file, err := atomicfile.Create(l.samplesFile())
	if err != nil {
		return err
	}
	defer file.Abort()
	const chunk = 10_000 // divides either size
	random, data := rand.New(rand.NewPCG(1, 2)), make([]byte, 8*chunk)
	for range l.size(largeInput) / chunk {
		for i := range chunk {
			binary.LittleEndian.PutUint64(data[8*i:], math.Float64bits(random.NormFloat64()))
		}
		if _, err := file.Write(data); err != nil {
			return err
		}
	}
	return file.Commit()
}

func (l *lab) logFile() string { return l.path("log-" + l.count(largeInput) + ".csv") }

// writeLog caches a log. Episodes differ in length, so a pilot finds how many make the rows.
func (l *lab) writeLog(ctx context.Context) error {
	if _, err := os.Stat(l.logFile()); err == nil {
		return nil
	}
	pilot, err := l.riskgym(ctx, 1, "evaluate", "--env", logEnv, "--policy", "uniform", "--measure", "mean", "--episodes", "1000000")
	if err != nil {
		return err
	}
	episodes := int(float64(l.size(largeInput)) * pilot.Episodes / pilot.Steps)
	return l.do(ctx, l.path("riskgym"), "collect", "--env", logEnv, "--policy", "uniform",
		"--episodes", strconv.Itoa(episodes), "--out", l.logFile())
}

func (l *lab) featuresFile() string { return l.path("features-" + l.count(featureRows) + ".csv") }

// writeFeatures caches a log with features.
func (l *lab) writeFeatures(context.Context) error {
	if _, err := os.Stat(l.featuresFile()); err == nil {
		return nil
	}
	return featurelog.Write(l.featuresFile(), l.size(featureRows))
}
