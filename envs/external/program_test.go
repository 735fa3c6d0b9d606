package external_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/riskgym/riskgym/cli"
)

// The test binary is also riskgym, and the programs that it runs.
func init() {
	switch {
	case len(os.Args) > 1 && os.Args[1] == "as-riskgym":
		os.Args = os.Args[1:]
		cli.Main(cli.DefaultCatalog())
	case len(os.Args) > 1 && os.Args[1] == "as-program":
		act(os.Args[2:])
		os.Exit(0)
	}
	_ = os.Setenv("GORACE", "atexit_sleep_ms=0")
}

// program returns a command that takes the steps: words of [act], or messages.
func program(steps ...string) []string { return append([]string{os.Args[0], "as-program"}, steps...) }

func act(steps []string) {
	in := bufio.NewScanner(os.Stdin)
	fmt.Fprintln(os.Stderr, "last words")
	for _, step := range steps {
		switch step {
		case "read":
			in.Scan()
		case "echo":
			fmt.Fprintln(os.Stderr, in.Text())
		case "crash":
			os.Exit(3)
		case "hang":
			note("hung")
			time.Sleep(time.Minute)
		case "close":
			_ = os.Stdout.Close()
		case "flood":
			fmt.Print("@@riskgym ", strings.Repeat("1", 17<<20))
		case "chatter":
			fmt.Print(strings.Repeat("x", 1<<20-4))
		case "spawn":
			grandchild := exec.Command(os.Args[0], "as-program", "sleep")
			grandchild.Stdout = os.Stdout
			if grandchild.Start() != nil {
				os.Exit(4)
			}
			note("pid" + strconv.Itoa(os.Getpid()))
			note("pid" + strconv.Itoa(grandchild.Process.Pid))
		case "sleep":
			time.Sleep(time.Minute)
		case "serve":
			serve(in)
		default:
			fmt.Println("@@riskgym", step)
		}
	}
}

// note leaves an empty file for the test to find.
func note(name string) {
	if dir := os.Getenv("NOTES"); dir != "" {
		_ = os.WriteFile(filepath.Join(dir, name), nil, 0o600)
	}
}

// serve runs episodes of one step, whose reward is the action times the seed's
// last digit. If the file "fault" appears among the notes, it acts that out.
func serve(in *bufio.Scanner) {
	fmt.Println(`@@riskgym {"version":1,"observation":{"count":1},"action":{"count":2},"horizon":1,"slots":8}`)
	var seeds [8]int64
	for in.Scan() {
		if fault, _ := os.ReadFile(filepath.Join(os.Getenv("NOTES"), "fault")); len(fault) > 0 {
			act([]string{string(fault)})
		}
		var request struct{ Reset, Seed, Step, Action []int64 }
		if json.Unmarshal(in.Bytes(), &request) != nil {
			os.Exit(5)
		}
		for i, slot := range request.Reset {
			seeds[slot] = request.Seed[i]
		}
		reply := map[string][]int64{"index": make([]int64, len(request.Reset)+len(request.Step))}
		for i, slot := range request.Step {
			reply["reward"] = append(reply["reward"], request.Action[i]*(seeds[slot]%10))
		}
		text, _ := json.Marshal(reply)
		fmt.Printf("a stray line\nand half of one@@riskgym %s\r\n", text)
	}
}
