package cluster

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
)

const (
	chunkSize = 500 << 10 // before compression; the SDK warns of payloads over 512 KiB
	chunkLife = 30 * 24 * time.Hour
	inputs    = "inputs" // the owner of input files; a run's key owns its results
)

var (
	hashPattern = regexp.MustCompile(`^[0-9a-f]{64}$`)
	errGone     = errors.New("the server no longer has it")
)

// A blob stands for bytes of any length. Its chunks are named after its hash.
// Each is the argument of a workflow that no worker takes, and is read back from
// the first event of that workflow's history.
type blob struct {
	SHA256 string
	Size   int64
}

func (b blob) check() error {
	if !hashPattern.MatchString(b.SHA256) || b.Size < 0 {
		return fmt.Errorf("%.80q with %d bytes is not the SHA-256 and size of a file", b.SHA256, b.Size)
	}
	return nil
}

func (b blob) chunks() int { return int((b.Size + chunkSize - 1) / chunkSize) }

func (b blob) chunkID(owner string, i int) string {
	return fmt.Sprintf("riskgym/chunk/%s/%s/%d", owner, b.SHA256, i)
}

// eachChunk opens a source, and visits its chunks in order.
func eachChunk(open func() (io.ReadCloser, error), visit func(i int, chunk []byte) error) error {
	r, err := open()
	if err != nil {
		return err
	}
	defer r.Close()
	var chunk bytes.Buffer
	for i := 0; ; i++ {
		chunk.Reset()
		if n, err := chunk.ReadFrom(io.LimitReader(r, chunkSize)); err != nil || n == 0 {
			return err
		}
		if err := visit(i, chunk.Bytes()); err != nil {
			return err
		}
	}
}

// put stores the bytes that have the given hash. It reads them twice, so that a
// file that changes leaves no wrong chunk under the hash.
func (s *server) put(ctx context.Context, owner, hash string, open func() (io.ReadCloser, error)) (blob, error) {
	b, whole := blob{SHA256: hash}, sha256.New()
	var sums [][sha256.Size]byte
	err := eachChunk(open, func(_ int, chunk []byte) error {
		whole.Write(chunk)
		sums, b.Size = append(sums, sha256.Sum256(chunk)), b.Size+int64(len(chunk))
		return ctx.Err()
	})
	if err != nil {
		return b, err
	}
	changed := errors.New("it has changed since the sweep began")
	if hex.EncodeToString(whole.Sum(nil)) != hash {
		return b, changed
	}
	stored := 0
	err = eachChunk(open, func(i int, chunk []byte) error {
		if i >= len(sums) || sha256.Sum256(chunk) != sums[i] {
			return changed
		}
		stored++
		return s.putChunk(ctx, b.chunkID(owner, i), chunk)
	})
	if err == nil && stored != len(sums) {
		err = changed
	}
	return b, err
}

func (s *server) putChunk(ctx context.Context, id string, chunk []byte) error {
	var packed bytes.Buffer
	w, err := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	if err != nil {
		return err
	}
	if _, err := w.Write(chunk); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	return s.persist(ctx, func() error {
		_, err := s.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
			ID: id, TaskQueue: "riskgym/chunks", WorkflowExecutionTimeout: chunkLife,
			WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_USE_EXISTING,
		}, "riskgym.chunk", packed.Bytes())
		return err
	})
}

// get writes a blob's bytes to w. If it fails, they must not be used.
func (s *server) get(ctx context.Context, owner string, b blob, w io.Writer) error {
	if err := b.check(); err != nil {
		return err
	}
	whole := sha256.New()
	for i := range b.chunks() {
		packed, err := s.getChunk(ctx, b.chunkID(owner, i))
		if err != nil {
			return err
		}
		r, err := gzip.NewReader(bytes.NewReader(packed))
		if err == nil {
			_, err = io.CopyN(io.MultiWriter(w, whole), r, min(chunkSize, b.Size-int64(i)*chunkSize))
		}
		if err != nil {
			return fmt.Errorf("%s: %w", b.chunkID(owner, i), err)
		}
	}
	if hex.EncodeToString(whole.Sum(nil)) != b.SHA256 {
		return fmt.Errorf("the chunks of %s on the server do not match that hash", b.SHA256)
	}
	return nil
}

func (s *server) getChunk(ctx context.Context, id string) (packed []byte, err error) {
	err = s.persist(ctx, func() error {
		events := s.GetWorkflowHistory(ctx, id, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
		if !events.HasNext() {
			return errGone
		}
		first, err := events.Next()
		if err != nil {
			return err
		}
		return converter.GetDefaultDataConverter().FromPayloads(first.GetWorkflowExecutionStartedEventAttributes().GetInput(), &packed)
	})
	if notFound(err) {
		err = errGone
	}
	return packed, err
}

// release lets the server drop a blob after the namespace's retention period.
// If that fails, the chunks still expire.
func (s *server) release(ctx context.Context, owner string, b blob) {
	for i := range b.chunks() {
		if err := s.TerminateWorkflow(ctx, b.chunkID(owner, i), "", "collected"); err != nil && !notFound(err) {
			s.log.Debug("releasing a chunk", "error", err)
			return
		}
	}
}
