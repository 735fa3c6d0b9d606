package table

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
	"github.com/xuri/excelize/v2"

	"github.com/riskgym/riskgym/internal/limit"
	"github.com/riskgym/riskgym/internal/testkit/must"
)

// archive returns a zip of names and their contents.
func archive(members ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for member := range slices.Chunk(members, 2) {
		must.Get(io.WriteString(must.Get(w.Create(member[0])), member[1]))
	}
	w.Close()
	return b.String()
}

// workbook returns an .xlsx file whose sheet has these rows, as XML.
func workbook(rows string) string {
	empty := must.Get(excelize.NewFile().WriteToBuffer()).Bytes()
	var members []string
	for _, f := range must.Get(zip.NewReader(bytes.NewReader(empty), int64(len(empty)))).File {
		contents := string(must.Get(io.ReadAll(must.Get(f.Open()))))
		if f.Name == "xl/worksheets/sheet1.xml" {
			contents = "<worksheet><sheetData>" + rows + "</sheetData></worksheet>"
		}
		members = append(members, f.Name, contents)
	}
	return archive(members...)
}

const sheetRow = "<row><c><v>1.5</v></c></row>"

var documents = []string{
	`[{"x":1.5},{"x":-2,"y":NaN}]`, "[\n {\n  \"x\": 1.5\n },\n {\"x\": -2}\n]\n", `{"x":{"0":1.5,"1":-2}}`, `{"x":{"a":1.5,"b":-2}}`,
	"{\n\"x\": [1.5, -2]\n}", `{"0":{"x":1.5},"1":{"x":-2}}`, `{"columns":["x"],"data":[[1.5],[-2]]}`, `{"count":2,"rows":[{"x":1.5},{"x":-2}]}`,
}

func TestJSONDocuments(t *testing.T) {
	for _, text := range documents {
		for _, saved := range []string{text, zipped(text), archive("t.json", text)} {
			if got, err := floats(saved, "x"); err != nil || !slices.Equal(got, []float64{1.5, -2}) {
				t.Errorf("%s: got %v, %v", text, got, err)
			}
		}
	}
	for text, want := range map[string]string{
		`[{"x":1},{"x":2`: "cut short", `[{"x":1}] [{"x":2}]`: "the file's end", `[]`: "is empty", `[{"x":1},{}]`: "row 2: x is empty",
		`{"x":{"0":1,"1":2},"y":{"1":2,"0":1}}`: "the same rows", `{"x":[1],"y":[1,2]}`: "the same rows",
	} {
		_, err := floats(text, "x")
		wantError(t, err, want)
	}
}

func TestContainersFollowTheBudget(t *testing.T) {
	const rows = 20_000
	large := onePage(&parquet.Snappy, make([]byte, 20<<20), func(*format.PageHeader, *format.FileMetaData) {})
	for _, text := range []string{workbook(strings.Repeat(sheetRow, rows)), "[" + strings.Repeat(`{"x":1.5},`, rows) + "{}]", large} {
		for _, bytes := range []int64{1 << 20, 64 << 20} {
			r, err := Options{Memory: limit.Budget{Bytes: bytes, Raise: "raise it"}}.Read(strings.NewReader(text), "f")
			if err == nil && r.Next() {
				_, err = r.Float(0)
			}
			if errors.Is(err, limit.Err) != (bytes == 1<<20) {
				t.Errorf("%.8q in %d bytes: %v", text, bytes, err)
			}
		}
	}
}

func TestZipIsChecked(t *testing.T) {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	must.Get(w.CreateRaw(&zip.FileHeader{Name: "t.csv", Method: zip.Deflate, UncompressedSize64: 1 << 30}))
	w.Close()
	sound := archive("t.csv", "x\n"+strings.Repeat("1.5\n2.5\n", 100))
	changed := []byte(sound)
	changed[40] ^= 1
	for text, want := range map[string]string{
		b.String(): "250 times its size", string(changed): "cannot be unpacked", sound[:len(sound)-9]: "cannot be unpacked",
		archive("a", archive("b", sound)): "nested deeper", archive(): "is empty",
	} {
		_, err := floats(text, "x")
		wantError(t, err, want)
	}
}

func TestParquetOfOlderWriters(t *testing.T) {
	seven := binary.LittleEndian.AppendUint64(nil, 7)
	block := must.Get(parquet.Lz4Raw.Encode(nil, seven))
	var frame bytes.Buffer
	w := lz4.NewWriter(&frame)
	must.Get(w.Write(seven))
	w.Close()
	var files []string
	for _, packed := range [][]byte{slices.Concat([]byte{0, 0, 0, 8, 0, 0, 0, byte(len(block))}, block), block, frame.Bytes()} {
		files = append(files, oldLz4Page(packed))
	}

	// The value of the key is made a field that no reader knows, which leaves the key without one.
	keyed := onePage(&parquet.Uncompressed, seven, func(_ *format.PageHeader, m *format.FileMetaData) {
		m.KeyValueMetadata = []format.KeyValue{{Key: "key", Value: "value"}}
		m.RowGroups[0].Columns[0].MetaData.KeyValueMetadata = m.KeyValueMetadata
	})
	if strings.Count(keyed, "key\x18\x05value") != 2 {
		t.Fatal("the keys are not where they were expected")
	}
	for i, text := range append(files, strings.ReplaceAll(keyed, "key\x18\x05value", "key\x28\x05value")) {
		if got, err := floats(text, "x"); err != nil || !slices.Equal(got, []float64{7}) {
			t.Errorf("file %d: got %v, %v", i, got, err)
		}
	}
}

// oldLz4Page returns a Parquet file whose one integer is packed so.
func oldLz4Page(packed []byte) string {
	return onePage(&parquet.Uncompressed, packed, func(h *format.PageHeader, m *format.FileMetaData) {
		h.UncompressedPageSize, m.RowGroups[0].Columns[0].MetaData.Codec = 8, oldLz4
	})
}

func FuzzOldLz4(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x08\x00\x00\x00\x09\x80abcdefgh"))
	f.Fuzz(func(t *testing.T, packed []byte) {
		unpackOldLz4(make([]byte, 8), packed) // outside the reader, which would recover from a panic
		if got, err := floats(oldLz4Page(packed), "x"); err == nil && len(got) != 1 {
			t.Errorf("a file of one row gave %v", got)
		}
	})
}

func FuzzSheet(f *testing.F) {
	f.Add(sheetRow + `<row r="4"><c r="C4" t="b"><v>1</v></c><c t="inlineStr"><is><t>a"b</t></is></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		if got, err := floats(workbook(rows), ""); err == nil && len(got) > strings.Count(rows, "row") {
			t.Errorf("got %d rows", len(got))
		}
	})
}

// FuzzDocument checks that whatever shape JSON has, its rows are well formed.
func FuzzDocument(f *testing.F) {
	for _, text := range documents {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, document []byte) {
		if document = bytes.TrimSpace(document); !isDocument(document, "f") || bytes.ContainsAny(document, "\r\n") {
			return
		}
		w := lineWriter{opener: newOpener(Options{})}
		if w.table(document) != nil || !json.Valid(document) {
			return
		}
		for line := range bytes.Lines(w.lines.Bytes()) {
			if !json.Valid(line) {
				t.Errorf("%s has the row %s", document, line)
			}
		}
	})
}
