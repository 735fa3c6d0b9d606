package cluster

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/riskgym/riskgym/internal/remote"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

// Temporal's default limits, from its page "Self-hosted Temporal Service defaults".
const (
	payloadLimit = 2 << 20
	eventLimit   = 51_200
	historyLimit = 50 << 20
)

func hashOf(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// reading returns an opener that gives each of the contents in turn.
func reading(contents ...[]byte) func() (io.ReadCloser, error) {
	return func() (io.ReadCloser, error) {
		r := bytes.NewReader(contents[0])
		contents = append(contents[1:], contents[0])
		return io.NopCloser(r), nil
	}
}

func random(n int) []byte {
	data := make([]byte, n)
	rand.Read(data)
	return data
}

// These requests skip the client's checks.
func testWorkerGuards(t *testing.T, s *site) {
	c := s.connect()
	s.worker()
	outside := t.TempDir()
	grid := write(t, outside, "map.txt", "S.G\n")
	train := func(args ...string) []string { return append([]string{"train", "--episodes", "10"}, args...) }
	for i, test := range []struct {
		build string
		run   remote.Run
		want  string
	}{
		{"v0.0.1", remote.Run{Args: train()}, `for the build "v0.0.1"`},
		{"", remote.Run{Key: "../x", Args: train()}, "not the key"},
		{"", remote.Run{Args: train(), Inputs: []remote.Input{{Name: "a", SHA256: "../../" + strings.Repeat("a", 58)}}}, "not a SHA-256"},
		{"", remote.Run{Args: train("--env", "gridrisk:map="+grid)}, "among the sweep's inputs"},
		{"", remote.Run{Args: train("--out", filepath.Join(outside, "out"))}, "not allowed"},
		{"", remote.Run{Args: []string{"worker"}}, "runs only"},
	} {
		key := fmt.Sprintf("%032d", i)
		if test.run.Key == "" {
			test.run.Key = key
		}
		r := newRequest(test.run, func(string) int64 { return 0 }, time.Minute)
		if test.build != "" {
			r.Build = test.build
		}
		must.Get(c.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: c.workflowID(remote.Run{Key: key}), TaskQueue: c.taskQueue(false)}, runWorkflowName, r))
		outcome, _, err := c.await(t.Context(), remote.Run{Key: key})
		if err != nil || outcome.Status != statusBadInput || !strings.Contains(outcome.Error, test.want) {
			t.Errorf("%v: got %+v, %v; want bad input with %q", test.run, outcome, err, test.want)
		}
	}
	if files := must.Get(os.ReadDir(outside)); len(files) != 1 {
		t.Errorf("the folder outside now has %v", files)
	}
}

func testExec(t *testing.T, s *site) {
	c, mark := s.connect(), filepath.Join(t.TempDir(), "mark")
	run := remote.Run{Key: strings.Repeat("e", 32), Args: []string{"evaluate", "--policy", "uniform", "--env", fmt.Sprintf("exec:cmd=%q", "touch "+mark)}}
	r := newRequest(run, nil, time.Minute)
	options := client.StartWorkflowOptions{ID: c.workflowID(run), TaskQueue: c.taskQueue(false)}
	worker := s.worker()
	must.Get(c.ExecuteWorkflow(t.Context(), options, runWorkflowName, r))
	if outcome, _, err := c.await(t.Context(), run); err != nil || outcome.Status != statusBadInput || !strings.Contains(outcome.Error, "--allow-exec") {
		t.Errorf("got %+v, %v; want bad input that names --allow-exec", outcome, err)
	}
	s.wantAttempts(1)
	if _, err := os.Stat(mark); err == nil {
		t.Fatal("the program ran without --allow-exec")
	}
	worker.interrupt(t)
	s.worker("--allow-exec")
	must.Get(c.ExecuteWorkflow(t.Context(), options, runWorkflowName, r))
	eventually(t, "the program to run", func() bool { _, err := os.Stat(mark); return err == nil })
}

func TestClientRefusesBadResponses(t *testing.T) {
	for name, fit := range map[string]bool{"policy.json": true, "../policy.json": false, "/a": false, `a\b`: false, "..": false, "": false, "c:a": false} {
		if err := (response{Key: "k", Files: map[string]part{name: {}}}).check("k"); (err == nil) != fit {
			t.Errorf("file %q: %v", name, err)
		}
	}
	if (response{Key: "other"}).check("k") == nil {
		t.Error("took the result of another run")
	}
}

func testBlobs(t *testing.T, s *site) {
	c, ctx := s.connect(), t.Context()
	for _, size := range []int{0, chunkSize, 5<<20 + 1} { // random bytes do not shrink
		data := random(size)
		b := must.Get(c.put(ctx, inputs, hashOf(data), reading(data)))
		c.release(ctx, inputs, b) // a second client may still want it
		var got bytes.Buffer
		if err := c.get(ctx, inputs, b, &got); err != nil || !bytes.Equal(got.Bytes(), data) {
			t.Errorf("%d bytes came back as %d: %v", size, got.Len(), err)
		}
	}
	data, changed := random(10), random(10)
	for _, open := range []func() (io.ReadCloser, error){reading(changed), reading(data, changed), reading(data, nil)} {
		if _, err := c.put(ctx, inputs, hashOf(data), open); err == nil || !strings.Contains(err.Error(), "changed") {
			t.Errorf("putting a changed file: %v", err)
		}
	}
	b := blob{hashOf(data), 10}
	if err := c.get(ctx, inputs, b, io.Discard); !errors.Is(err, errGone) {
		t.Errorf("getting what was never stored: %v", err)
	}
	if err := c.putChunk(ctx, b.chunkID(inputs, 0), changed); err != nil {
		t.Fatal(err)
	}
	if err := c.get(ctx, inputs, b, io.Discard); err == nil || !strings.Contains(err.Error(), "do not match") {
		t.Errorf("getting a wrong chunk: %v", err)
	}
}

// A history is one run's, so it is the same in a sweep of any size.
func testHistory(t *testing.T, s *site) {
	c := s.connect()
	s.open(1)
	s.worker()
	s.grid(gatedGrid("1", 20))
	s.remoteSweep("out", "--window", "8").expect(t, 0, "20 done")
	var events, size int64
	for key := range s.logged("run started") {
		info := must.Get(c.DescribeWorkflow(t.Context(), c.workflowID(remote.Run{Key: key}), "")).RawResponse.GetWorkflowExecutionInfo()
		events, size = max(events, info.GetHistoryLength()), max(size, info.GetHistorySizeBytes())
	}
	t.Logf("the longest history has %d events and %d bytes", events, size)
	if events == 0 || events > eventLimit/1000 || size > historyLimit/1000 {
		t.Error("want no more than a thousandth of the limits")
	}
}

func TestPayloadsAreBounded(t *testing.T) {
	largest := response{Key: strings.Repeat("0", 32), Result: part{Inline: random(maxInline)}, Files: map[string]part{}}
	for i := range maxFiles {
		largest.Files[fmt.Sprintf("%0100d", i)] = largest.Result
	}
	if err := largest.check(largest.Key); err != nil {
		t.Fatal(err)
	}
	if size := len(must.Get(json.Marshal(largest))); size > payloadLimit {
		t.Errorf("a response may have %d bytes", size)
	}
	if size := len(failure(statusFailed, strings.Repeat("\xff", payloadLimit), 1).Error()); size > payloadLimit {
		t.Errorf("an error may have %d bytes", size)
	}
	for _, size := range []int64{maxOutcome, math.MaxInt64} {
		large := part{Blob: &blob{Size: size}}
		if err := (response{Result: large, Files: map[string]part{"a": large}}).check(""); !errors.Is(err, remote.ErrRefused) {
			t.Errorf("two parts of %d bytes: %v", size, err)
		}
	}
	if !errors.Is(checkSize(remote.Run{Args: []string{strings.Repeat("x", maxRequest)}}), remote.ErrRefused) {
		t.Error("a request may pass the limit")
	}
}
