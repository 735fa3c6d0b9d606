package logfile

import (
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/table"
)

// oddCells are valid in some columns, and faults in others.
var oddCells = []string{
	"", " ", `""`, `" "`, `"`, `"1"`, `" 1"`, ` "1"`, `"1" `, `"""1"""`, `1"`, `"a"b`, `"a,b"`, "\"a\nb\"", "1\n", "1,1", " 1", "1\u00a0", "1\x00",
	"01", "1.0", "1.", "+1", "-1", "-0", "0", "2", "1e0", "1E-2", "1e999", "1e", "-", ".", "nan", "0x1", "50%", "'1", "'=a", "(1)",
	"1.500", `"1,500"`, `"0,5"`, "0.5", "1.5", `"1,500.5"`, "0.500000000000000000000000001", "4294967296", "12345678901234567890",
	"Total", `"total:"`, "mean", "new", "run", "run/new", "new/run/stop", "run//stop", "run / stop", "0/1", "caf\xe9", "café", "cafe\u0301",
}

// randomLog returns a log in one of the styles that programs write, with a few odd cells.
func randomLog(random *rand.Rand) string {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	delimiter, end, quote := pick(",", ",", "\t", ";", ", "), pick("\n", "\r\n"), pick("", "", `"`)
	id, state := pick("%d", "e%d", "0b7e4c1a-52d3-4f6e-9a80-%012d"), pick("%d", "s%d", "état %d", "%d.0")
	actions := strings.Split(pick("run/stop", "0/1"), "/")
	names := []string{"episode", "step", "state", "action", "reward", "propensity", "allowed", "discount", "target", "state_0", "note", "ended"}
	columns := slices.DeleteFunc(random.Perm(len(names)), func(c int) bool {
		return !slices.Contains([]string{"action", "reward", "propensity", "target", "ended"}, names[c]) && random.IntN(5) == 0
	})
	rows, states := [][]string{names}, 1+random.IntN(3000)
	for e := 0; len(rows) < 1800; e++ {
		steps := 1 + random.IntN(6)
		for step := range steps {
			action := pick(actions...)
			rows = append(rows, []string{
				quote + fmt.Sprintf(id, e) + quote, fmt.Sprint(step), quote + fmt.Sprintf(state, random.IntN(states)) + quote, quote + action + quote,
				pick("10", "-15", fmt.Sprint(random.NormFloat64())), pick("1", "0.5"), pick("", action, strings.Join(actions, "/")),
				"0.9", pick("0", "0.25"), fmt.Sprint(random.IntN(9)), pick("", "a note"), fmt.Sprint(step == steps-1),
			})
		}
	}
	for range random.IntN(4) {
		i := 1000 + random.IntN(len(rows)-1001) // the first thousand are read ahead
		row, next := rows[i], rows[i+1]
		switch random.IntN(12) {
		case 0:
			clear(row)
		case 1: // a mask names one new action just before the log takes another
			row[6], next[3], next[6] = strings.Join(actions, "/")+"/zz", "aa", ""
		default:
			row[columns[random.IntN(len(columns))]] = pick(oddCells...)
		}
	}
	var text strings.Builder
	for _, row := range rows {
		var cells []string
		for _, c := range columns {
			cells = append(cells, row[c])
		}
		text.WriteString(strings.Join(cells, delimiter) + end)
	}
	return strings.TrimSuffix(text.String(), pick("", end))
}

// trickle gives its text in pieces that end anywhere in a row.
type trickle struct{ io.Reader }

func (t trickle) Read(p []byte) (int, error) { return t.Reader.Read(p[:min(len(p), 61)]) }

// readEitherWay reads a log by rows alone, or tries a block after every few rows.
func readEitherWay(t *testing.T, text io.Reader, config Config, blocks bool) (_ *Log, inBlocks int, _ error) {
	source, err := table.NewReader(text, "log", config.wanted()...)
	if err != nil {
		t.Fatal(err)
	}
	r, err := newReader(source, config)
	if err != nil {
		t.Fatal(err)
	}
	r.evidence.most = 1000
	for {
		n := r.rows.Rewards.Len()
		if blocks && n%50 == 0 {
			for r.readBlock() {
			}
			inBlocks += r.rows.Rewards.Len() - n
		}
		if !r.Next() {
			break
		}
		if err := r.readRow(); err != nil {
			return nil, inBlocks, err
		}
	}
	if r.Err() != nil {
		return nil, inBlocks, r.Err()
	}
	log, err := r.finish()
	return log, inBlocks, err
}

func TestBlocksAndRowsGiveTheSameLogOrError(t *testing.T) {
	t.Parallel()
	const logs = 100
	var faulty, mostlyBlocks int
	for seed := range uint64(logs) {
		text := randomLog(rand.New(rand.NewPCG(seed, 1)))
		config := Config{Targets: []string{"target"}, Losses: seed%2 == 0}
		if seed%3 == 0 {
			config.Columns = map[string]string{"done": "ended"}
		}
		want, _, wantErr := readEitherWay(t, strings.NewReader(strings.ReplaceAll(text, "\r\n", "\n")), config, false)
		got, inBlocks, err := readEitherWay(t, trickle{strings.NewReader(text)}, config, true)
		if fmt.Sprint(err) != fmt.Sprint(wantErr) || !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d: the logs differ, or the errors: %v with blocks, and %v without", seed, err, wantErr)
		}
		if err != nil {
			faulty++
		} else if inBlocks > 400 {
			mostlyBlocks++
		}
	}
	if faulty < logs/5 || mostlyBlocks < logs/5 {
		t.Errorf("of %d logs, only %d had a fault and %d were read mostly in blocks", logs, faulty, mostlyBlocks)
	}
}
