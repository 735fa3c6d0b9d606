package agents

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"strconv"

	"github.com/riskgym/riskgym/internal/atomicfile"
	"github.com/riskgym/riskgym/internal/stored"
)

const (
	fileFormat  = "riskgym-checkpoint"
	fileVersion = 1

	maxFileSize = 512 << 20 // above the state of the largest policy
)

// envelope is what follows a checkpoint's format and version. SHA256 is the hash of
// Run without white space, so indenting the file or changing its line ends does no harm.
type envelope struct {
	SHA256 string      `json:"sha256"`
	Run    stored.View `json:"run"`
}

// fileRun holds no time and no number of workers, so equal runs give equal bytes.
type fileRun struct {
	Seed     uint64          `json:"seed"`
	Episodes int             `json:"episodes"`
	Settings []Setting       `json:"settings"`
	Finished bool            `json:"finished"`
	Position int64           `json:"position"`
	Agent    json.RawMessage `json:"agent"`
	Curve    []filePoint     `json:"curve"` // the last is the run's progress
}

type filePoint struct {
	Iteration int       `json:"iteration"`
	Episodes  int       `json:"episodes"`
	Steps     int64     `json:"steps"`
	Objective fileFloat `json:"objective"`
	Mean      fileFloat `json:"mean"`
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

func (c *Checkpoint) encode() ([]byte, error) {
	if err := checkFileSize(int64(len(c.agent))); err != nil { // before it is copied
		return nil, err
	}
	run := fileRun{c.Seed, c.Episodes, c.Settings, c.Finished, c.position, nil, make([]filePoint, len(c.curve))}
	for i, p := range c.curve {
		run.Curve[i] = filePoint{p.Iteration, p.Episodes, p.Steps, fileFloat(p.Objective), fileFloat(p.Mean)}
	}
	rest, err := json.Marshal(run)
	if err != nil {
		return nil, err
	}
	// The agent's state can be most of memory, so it is copied just once, into its place.
	const key, null = `"agent":`, "null"
	at := bytes.LastIndex(rest, []byte(key+null)) + len(key)
	head := func(sum string) string {
		return fmt.Sprintf(`{"format":%q,"version":%d,"sha256":%q,"run":`, fileFormat, fileVersion, sum)
	}
	blank := head(checksum(nil))
	file := bytes.NewBuffer(make([]byte, 0, len(blank)+len(rest)+len(c.agent)+2))
	file.WriteString(blank)
	file.Write(rest[:at])
	if c.agent == nil {
		file.WriteString(null)
	} else if err := json.Compact(file, c.agent); err != nil {
		return nil, fmt.Errorf("the agent's state is not JSON: %w", err)
	}
	file.Write(rest[at+len(null):])
	copy(file.Bytes(), head(checksum(file.Bytes()[len(blank):])))
	file.WriteString("}\n")
	return file.Bytes(), checkFileSize(int64(file.Len()))
}

func checkFileSize(size int64) error {
	if size > maxFileSize {
		return fmt.Errorf("%w: it has %d bytes, and the limit is %d MiB", ErrTooLarge, size, maxFileSize>>20)
	}
	return nil
}

func checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// ReadCheckpoint reads a file that [Train] wrote. If there is none, the error
// is an [fs.ErrNotExist].
func ReadCheckpoint(path string) (*Checkpoint, error) {
	if info, err := os.Stat(path); err == nil {
		if !info.Mode().IsRegular() {
			return nil, refuse(path, errors.New("it is a folder or a device, not a file"))
		}
		if err := checkFileSize(info.Size()); err != nil {
			return nil, refuse(path, err)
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
	raw := bytes.NewBuffer(make([]byte, 0, len(data)))
	if json.Unmarshal(data, &file) != nil || json.Compact(raw, file.Run) != nil || checksum(raw.Bytes()) != file.SHA256 {
		return nil, errors.New("it is damaged: its contents do not match its checksum")
	}
	var run fileRun
	if err := json.Unmarshal(raw.Bytes(), &run); err != nil {
		return nil, fmt.Errorf("it is damaged: %w", err)
	}
	if run.Episodes < 1 || run.Position < 0 {
		return nil, fmt.Errorf("it is damaged: it has the budget %d and the position %d", run.Episodes, run.Position)
	}
	c := &Checkpoint{
		Seed: run.Seed, Episodes: run.Episodes, Settings: run.Settings, Finished: run.Finished,
		position: run.Position, agent: run.Agent,
	}
	for _, p := range run.Curve {
		if p.Iteration <= c.Progress.Iteration || p.Episodes <= c.Progress.Episodes || p.Iteration > p.Episodes || p.Episodes > c.Episodes {
			return nil, fmt.Errorf("it is damaged: iteration %d is out of order or beyond the budget", p.Iteration)
		}
		c.Progress = Progress{p.Iteration, p.Episodes, p.Steps, float64(p.Objective), float64(p.Mean)}
		c.curve = append(c.curve, c.Progress)
	}
	return c, nil
}
