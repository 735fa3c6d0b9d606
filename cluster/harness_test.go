package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/riskgym/riskgym/cli"
	"github.com/riskgym/riskgym/env"
	"github.com/riskgym/riskgym/envs/singlestate"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

const (
	mainVariable = "RISKGYM_TEST_MAIN"  // makes the test binary a user's own main
	gateVariable = "RISKGYM_TEST_GATES" // a worker's folder of open gates
	patience     = 3 * time.Minute
)

func TestMain(m *testing.M) {
	if os.Getenv(mainVariable) != "" {
		catalog := cli.DefaultCatalog()
		catalog.Envs = append(catalog.Envs, gatedEntry())
		Main(catalog)
	}
	m.Run()
}

// gatedEntry is an environment that a worker starts only once the test has opened
// its gate. Gate 0 is broken on a worker.
func gatedEntry() cli.EnvEntry {
	return cli.EnvEntry{
		Entry: cli.Entry{Name: "gated", Summary: "waits for the test", Options: []cli.Option{cli.IntOption("gate", 1, "what to wait for")}},
		New: func(v cli.Values) (env.Factory, error) {
			gate, gates := v.Int("gate"), os.Getenv(gateVariable)
			factory, err := singlestate.New(singlestate.Config{Rewards: []float64{0, float64(gate)}, Noise: 1})
			return func(ctx context.Context) (env.Env, error) {
				for gates != "" && ctx.Err() == nil {
					if _, err := os.Stat(filepath.Join(gates, fmt.Sprint("gate", gate))); err == nil {
						break
					}
					time.Sleep(20 * time.Millisecond)
				}
				e, err := factory(ctx)
				if gates != "" && gate == 0 {
					e = broken{e}
				}
				return e, err
			}, err
		},
	}
}

type broken struct{ env.Env }

func (broken) Step(env.Action, *env.TimeStep) error { return errors.New("the simulator broke") }

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + what)
		}
	}
}

// running is a program that a test started, and that ends with the test.
type running struct {
	cmd   *exec.Cmd
	log   string
	ended chan struct{}
}

func start(t testing.TB, dir string, variables []string, program string, args ...string) *running {
	log := must.Get(os.Create(filepath.Join(t.TempDir(), "log")))
	defer log.Close()
	p := &running{exec.Command(program, args...), log.Name(), make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, log, log
	p.cmd.Env = append(append(os.Environ(), apiKeyVariable+"=", mainVariable+"=1"), variables...)
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() { _ = p.cmd.Wait(); close(p.ended) }()
	t.Cleanup(func() {
		p.kill()
		if text := p.output(); t.Failed() {
			t.Logf("%s:\n%s", args, text[max(0, len(text)-2000):])
		}
	})
	return p
}

func (p *running) kill()          { _ = p.cmd.Process.Kill(); <-p.ended }
func (p *running) output() string { return string(must.Get(os.ReadFile(p.log))) }

func (p *running) interrupt(t testing.TB) {
	t.Helper()
	_ = p.cmd.Process.Signal(os.Interrupt)
	p.expect(t, 130, "interrupted")
}

// expect waits for the end, and checks the exit status and part of the output.
func (p *running) expect(t testing.TB, status int, text string) {
	t.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		t.Fatalf("%s did not end", p.cmd.Args[1:])
	}
	if got := p.cmd.ProcessState.ExitCode(); got != status || !strings.Contains(p.output(), text) {
		t.Fatalf("%s: status %d, want %d and %q", p.cmd.Args[1:], got, status, text)
	}
}

// devServer is the real server, on loopback, started as the manual shows.
type devServer struct {
	*running
	address, dir string
}

func startServer(t testing.TB) *devServer {
	if _, err := exec.LookPath("temporal"); err != nil {
		t.Skip("temporal is not on PATH")
	}
	free := must.Get(net.Listen("tcp", "127.0.0.1:0"))
	free.Close()
	s := &devServer{address: free.Addr().String(), dir: t.TempDir()}
	s.start(t)
	return s
}

func (s *devServer) start(t testing.TB) {
	_, port, _ := net.SplitHostPort(s.address)
	line := shown(t, "TEMPORAL_VERSION_CHECK_DISABLED=1 temporal server ")
	s.running = start(t, s.dir, line[:1], line[1], append(line[2:], "--port", port)...)
	eventually(t, "the server", func() bool { return strings.Contains(s.output(), "Server:") })
}

// site is one queue of a server, with the folders of its client and its gates.
type site struct {
	t                          testing.TB
	address, queue, dir, gates string
	workers                    []*running
}

func (s *devServer) site(t testing.TB, queue string) *site {
	return &site{t: t, address: s.address, queue: queue, dir: t.TempDir(), gates: t.TempDir()}
}

func (s *site) connect() *server {
	c := connection{address: s.address, namespace: "default", queue: s.queue}
	connected := must.Get(c.dial(s.t.Context(), logrus.New()))
	s.t.Cleanup(connected.Close)
	return connected
}

func write(t testing.TB, dir, name, text string) string {
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func (s *site) grid(text string) { write(s.t, s.dir, "grid.yaml", text) }
func (s *site) open(gate int)    { write(s.t, s.gates, fmt.Sprint("gate", gate), "") }

func (s *site) worker(flags ...string) *running {
	return s.workerOf(must.Get(os.Executable()), flags...)
}

// workerOf starts a worker in a folder of its own.
func (s *site) workerOf(program string, flags ...string) *running {
	return s.workerIn(s.t.TempDir(), program, flags...)
}

func (s *site) workerIn(dir, program string, flags ...string) *running {
	p := start(s.t, dir, []string{gateVariable + "=" + s.gates}, program,
		append([]string{"worker", "--temporal", s.address, "--queue", s.queue, "--work-dir", ".", "--log-level", "info"}, flags...)...)
	s.workers = append(s.workers, p)
	eventually(s.t, "a worker", func() bool { return strings.Contains(p.output(), "waiting for runs") })
	return p
}

func (s *site) sweep(out string, flags ...string) *running {
	return start(s.t, s.dir, nil, must.Get(os.Executable()), append([]string{"sweep", "grid.yaml", "--out", out}, flags...)...)
}

func (s *site) remoteSweep(out string, flags ...string) *running {
	return s.sweep(out, append([]string{"--temporal", s.address, "--queue", s.queue}, flags...)...)
}

// logged counts, by key, the lines of all workers that have the message.
func (s *site) logged(message string) map[string]int {
	counts, line := map[string]int{}, regexp.MustCompile(`msg="`+message+`".* key=(\w+)`)
	for _, w := range s.workers {
		for _, match := range line.FindAllStringSubmatch(w.output(), -1) {
			counts[match[1]]++
		}
	}
	return counts
}

func (s *site) awaitLogged(message string, runs int) {
	s.t.Helper()
	eventually(s.t, fmt.Sprint(runs, " of ", message), func() bool { return len(s.logged(message)) >= runs })
}

func (s *site) files(out, name string) []string {
	return must.Get(filepath.Glob(filepath.Join(s.dir, out, "runs", "*", name)))
}

var timing = regexp.MustCompile(`"seconds": [\d.e+-]+`)

// matchLocal runs the sweep without a server, and compares every run's bytes.
func (s *site) matchLocal(out string, files int) {
	s.t.Helper()
	s.sweep(out+"-local").expect(s.t, 0, "0 failed")
	local, remote := s.files(out+"-local", "*.json"), s.files(out, "*.json")
	if len(local) != files || len(remote) != files {
		s.t.Fatalf("%d local files and %d remote ones, want %d", len(local), len(remote), files)
	}
	read := func(path string) string { return string(timing.ReplaceAll(must.Get(os.ReadFile(path)), nil)) }
	for i := range local {
		if read(local[i]) != read(remote[i]) {
			s.t.Errorf("%s differs from %s", remote[i], local[i])
		}
	}
}
