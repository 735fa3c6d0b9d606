// Package tensorboard writes scalars to the event files that TensorBoard reads.
//
// A file is a series of TFRecords, each of which holds an Event of TensorFlow's event.proto.
package tensorboard

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"math/bits"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// The numbers of the fields that are written, from event.proto and summary.proto.
const (
	eventWallTime, eventStep, eventFileVersion, eventSummary, eventSessionLog = 1, 2, 3, 5, 7

	summaryValue               = 1
	valueTag, valueSimpleValue = 1, 2
	sessionStatus, statusStart = 1, 1
)

// ownName matches the files of this package. TensorBoard reads a folder's files in the order of their names.
var ownName = regexp.MustCompile(`^events\.out\.tfevents\.(\d{10})\.riskgym$`)

// Scalar is one point of the chart that has its name.
type Scalar struct {
	Name  string
	Value float64
}

// Writer appends to an event file. It has no buffer, so a reader sees each step at once.
type Writer struct{ file *os.File }

// Create starts a file in a folder, to follow those that are there. Readers drop what the
// earlier ones hold from the step on, which a killed run may have written and lost.
func Create(dir string, step int64) (*Writer, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	stamp := time.Now().Unix()
	for _, entry := range entries {
		if match := ownName.FindStringSubmatch(entry.Name()); match != nil {
			earlier, _ := strconv.ParseInt(match[1], 10, 64) // ten digits
			stamp = max(stamp, earlier+1)
		}
	}
	file, err := os.OpenFile(filepath.Join(dir, fmt.Sprintf("events.out.tfevents.%010d.riskgym", stamp)), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	start := protowire.AppendVarint(protowire.AppendTag(nil, sessionStatus, protowire.VarintType), statusStart)
	if _, err := file.Write(append(record(0, eventFileVersion, []byte("brain.Event:2")), record(step, eventSessionLog, start)...)); err != nil {
		file.Close()
		return nil, err
	}
	return &Writer{file}, nil
}

// Remove deletes the files that Create has made in a folder, and no others.
func Remove(dir string) error {
	entries, err := os.ReadDir(dir)
	for i := 0; i < len(entries) && err == nil; i++ {
		if name := entries[i].Name(); ownName.MatchString(name) {
			err = os.Remove(filepath.Join(dir, name))
		}
	}
	return err
}

// Write adds the scalars of one step, without those that are NaN.
func (w *Writer) Write(step int64, scalars []Scalar) error {
	var summary []byte
	for _, s := range scalars {
		if !math.IsNaN(s.Value) {
			value := protowire.AppendTag(appendBytes(nil, valueTag, []byte(s.Name)), valueSimpleValue, protowire.Fixed32Type)
			summary = appendBytes(summary, summaryValue, protowire.AppendFixed32(value, math.Float32bits(float32(s.Value))))
		}
	}
	_, err := w.file.Write(record(step, eventSummary, summary))
	return err
}

// Close closes the file.
func (w *Writer) Close() error { return w.file.Close() }

// record returns an event of this moment that has one further field, with its length and checksums.
func record(step int64, field protowire.Number, content []byte) []byte {
	event := protowire.AppendTag(nil, eventWallTime, protowire.Fixed64Type)
	event = protowire.AppendFixed64(event, math.Float64bits(float64(time.Now().UnixMicro())/1e6))
	event = protowire.AppendVarint(protowire.AppendTag(event, eventStep, protowire.VarintType), uint64(step))
	event = appendBytes(event, field, content)
	return appendChecked(appendChecked(nil, binary.LittleEndian.AppendUint64(nil, uint64(len(event)))), event)
}

func appendBytes(b []byte, field protowire.Number, content []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(b, field, protowire.BytesType), content)
}

// appendChecked appends data and its CRC-32C, masked as TFRecords have it.
func appendChecked(b, data []byte) []byte {
	sum := crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli))
	return binary.LittleEndian.AppendUint32(append(b, data...), bits.RotateLeft32(sum, -15)+0xa282ead8)
}
