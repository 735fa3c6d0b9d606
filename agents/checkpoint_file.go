package agents

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"strconv"
	"time"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/stored"
)

const (
	fileFormat  = "riskgym-checkpoint"
	fileVersion = 2

	maxFileSize = 512 << 20 // above the state of the largest policy

	// readCopies is the memory that resuming takes for each byte of the file: the text,
	// the decoder's copy of it, the numbers, and the policy that is built of them.
	readCopies = 6
)

// envelope is what follows a checkpoint's format and version. SHA256 is the hash of
// Run without white space, so indenting the file or changing its line ends does no harm.
type envelope struct {
	SHA256 string      `json:"sha256"`
	Run    stored.View `json:"run"`
}

// fileRun holds no number of workers, and no time unless that is a budget, so equal runs give equal bytes.
type fileRun struct {
	Seed     uint64        `json:"seed"`
	Episodes int           `json:"episodes"`
	Steps    int           `json:"steps,omitempty"`
	Time     time.Duration `json:"nanoseconds,omitempty"`
	Settings []fileSetting `json:"settings"`
	Finished bool          `json:"finished"`
	Position int64         `json:"position"`
	Agent    stored.View   `json:"agent"`
	Curve    []filePoint   `json:"curve"` // the last is the run's progress
}

type fileSetting struct {
	Name   string `json:"name"`
	Value  string `json:"value,omitempty"`
	Source string `json:"source,omitempty"`
}

type filePoint struct {
	Iteration int       `json:"iteration"`
	Episodes  int       `json:"episodes"`
	Steps     int64     `json:"steps"`
	Objective fileFloat `json:"objective"`
	Mean      fileFloat `json:"mean"`

	Entropy           fileFloat     `json:"entropy,omitempty"`
	KL                fileFloat     `json:"kl,omitempty"`
	ExplainedVariance fileFloat     `json:"explained_variance,omitempty"`
	Elapsed           time.Duration `json:"nanoseconds,omitempty"`

	Floors [][2]fileFloat `json:"floors,omitempty"` // the value and the multiplier of each
}

func newFilePoint(p Progress) filePoint {
	var floors [][2]fileFloat
	for i := 0; p.Floors != nil && i < min(len(p.Floors.Values), len(p.Floors.Multipliers)); i++ {
		floors = append(floors, [2]fileFloat{fileFloat(p.Floors.Values[i]), fileFloat(p.Floors.Multipliers[i])})
	}
	return filePoint{
		p.Iteration, p.Episodes, p.Steps, fileFloat(p.Objective), fileFloat(p.Mean),
		fileFloat(p.Update.Entropy), fileFloat(p.Update.KL), fileFloat(p.Update.ExplainedVariance), p.Elapsed, floors,
	}
}

func (p filePoint) progress() Progress {
	var floors *FloorProgress
	for _, f := range p.Floors {
		floors = cmp.Or(floors, new(FloorProgress))
		floors.Values, floors.Multipliers = append(floors.Values, float64(f[0])), append(floors.Multipliers, float64(f[1]))
	}
	return Progress{
		p.Iteration, p.Episodes, p.Steps, float64(p.Objective), float64(p.Mean),
		Update{float64(p.Entropy), float64(p.KL), float64(p.ExplainedVariance)}, floors, p.Elapsed,
	}
}

// fileFloat is a JSON number, or one of the strings "NaN", "+Inf" and "-Inf".
type fileFloat float64

func (x fileFloat) MarshalJSON() ([]byte, error) {
	text := strconv.FormatFloat(float64(x), 'g', -1, 64)
	if math.IsNaN(float64(x)) || math.IsInf(float64(x), 0) {
		text = strconv.Quote(text)
	}
	return []byte(text), nil
}

func (x *fileFloat) UnmarshalJSON(data []byte) error {
	value, err := strconv.ParseFloat(string(bytes.Trim(data, `"`)), 64)
	*x = fileFloat(value)
	return err
}

// write saves the checkpoint with an agent's state. That can be most of memory, so it
// goes to the hash and to the file from where it lies.
func (c *Checkpoint) write(path string, agent []byte) error {
	run := fileRun{
		Seed: c.Seed, Episodes: c.Episodes, Steps: c.Steps, Time: c.Time, Finished: c.Finished, Position: c.position,
		Curve: stored.Map(c.curve, newFilePoint),
	}
	for _, s := range c.Settings {
		run.Settings = append(run.Settings, fileSetting(s))
	}
	rest, err := json.Marshal(run)
	if err != nil {
		return err
	}
	const key, null = `"agent":`, "null"
	if agent == nil {
		agent = []byte(null)
	}
	at := bytes.LastIndex(rest, []byte(key+null)) + len(key)
	pieces := [][]byte{rest[:at], agent, rest[at+len(null):]}
	head := fmt.Appendf(nil, `{"format":%q,"version":%d,"sha256":%q,"run":`, fileFormat, fileVersion, checksum(pieces...))
	if err := checkFileSize(int64(len(head) + len(rest) + len(agent))); err != nil {
		return err
	}
	if !json.Valid(agent) {
		return errors.New("the agent's state is not JSON")
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer file.Abort()
	w := bufio.NewWriter(file) // which keeps its first error for Flush
	for _, piece := range append([][]byte{head}, pieces...) {
		_ = stored.WriteCompact(w, piece)
	}
	_, _ = w.WriteString("}\n")
	if err := w.Flush(); err != nil {
		return err
	}
	return file.Commit()
}

func checkFileSize(size int64) error {
	if size > maxFileSize {
		return limit.Errorf("it has %d bytes, and the limit is %d MiB", size, maxFileSize>>20)
	}
	return nil
}

// checksum returns the hash of JSON, which may be cut between its values, without white space.
func checksum(pieces ...[]byte) string {
	sum := sha256.New()
	for _, piece := range pieces {
		_ = stored.WriteCompact(sum, piece) // a hash does not fail
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}

// ReadCheckpoint reads a file that [Train] wrote. If there is none, the error is an
// [fs.ErrNotExist]. If memory is too short to resume from it, it is an [ErrTooLarge].
func ReadCheckpoint(path string) (*Checkpoint, error) {
	return readCheckpoint(context.Background(), path)
}

func readCheckpoint(ctx context.Context, path string) (*Checkpoint, error) {
	if info, err := os.Stat(path); err == nil {
		if !info.Mode().IsRegular() {
			return nil, refuse(path, errors.New("it is a folder or a device, not a file"))
		}
		if err := checkFileSize(info.Size()); err != nil {
			return nil, refuse(path, err)
		}
		if err := limit.Fit(ctx, info.Size(), readCopies, "bytes in "+path); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrCheckpoint, err)
		}
	}
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err != nil {
		return nil, refuse(path, atomicfile.Cause(err))
	}
	c, err := decodeCheckpoint(data)
	if err != nil {
		return nil, refuse(path, err)
	}
	c.path = path
	return c, nil
}

func decodeCheckpoint(data []byte) (*Checkpoint, error) {
	switch err := stored.CheckHead(data, fileFormat, fileVersion); {
	case errors.Is(err, stored.ErrNewer):
		return nil, err
	case errors.Is(err, stored.ErrFormat):
		return nil, fmt.Errorf("it is not a checkpoint: %w", err)
	case err != nil:
		return nil, fmt.Errorf("it is damaged: %w", err)
	}
	var file envelope
	if json.Unmarshal(data, &file) != nil || checksum(file.Run) != file.SHA256 {
		return nil, errors.New("it is damaged: its contents do not match its checksum")
	}
	var run fileRun
	if err := json.Unmarshal(file.Run, &run); err != nil {
		return nil, fmt.Errorf("it is damaged: %w", err)
	}
	if min(run.Episodes, run.Steps) < 0 || run.Time < 0 || run.Episodes == 0 && run.Steps == 0 && run.Time == 0 || run.Position < 0 {
		return nil, fmt.Errorf("it is damaged: it has the budget %d and the position %d", run.Episodes, run.Position)
	}
	c := &Checkpoint{
		Seed: run.Seed, Episodes: run.Episodes, Steps: run.Steps, Time: run.Time, Finished: run.Finished, position: run.Position, agent: run.Agent,
	}
	for _, s := range run.Settings {
		c.Settings = append(c.Settings, Setting(s))
	}
	for _, p := range stored.Map(run.Curve, filePoint.progress) {
		beyond := int64(p.Iteration) > int64(p.Episodes)+p.Steps || c.Episodes > 0 && p.Episodes > c.Episodes
		if p.Iteration <= c.Progress.Iteration || !p.isAfter(c.Progress) || p.Elapsed < 0 || beyond {
			return nil, fmt.Errorf("it is damaged: iteration %d is out of order or beyond the budget", p.Iteration)
		}
		c.Progress, c.curve = p, append(c.curve, p)
	}
	return c, nil
}
