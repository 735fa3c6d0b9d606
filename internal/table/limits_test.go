package table

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/riskgym/riskgym/internal/testkit/must"
)

func TestGzipIsLimited(t *testing.T) {
	t.Parallel()
	unpack := func(packed string, limit int64) error {
		_, err := io.Copy(io.Discard, must.Get(decode(strings.NewReader(packed), limit)))
		return err
	}
	mib := zipped(strings.Repeat("1\n", 1<<19))
	wantError(t, unpack(mib+mib, 1<<20), "limit of 1 MiB")
	wantError(t, unpack(strings.Repeat(mib, 8000), maxUnpacked), "128 MiB plus 250 times its size")

	// Only the episode's number changes, which is as dull as a log of any size gets.
	var log strings.Builder
	for e := range 20_000 {
		log.WriteString(`{"episode":` + strconv.Itoa(1e7+e) + `,"step":0,"state":"good","action":"run","reward":1.0,"propensity":1.0,"allowed":""}` + "\n")
	}
	if ratio := log.Len() / len(zipped(log.String())); ratio > maxRatio/4 {
		t.Errorf("an honest log shrinks %d times, which is near the limit", ratio)
	}
}

func TestLinesAreLimited(t *testing.T) {
	s := splitter{in: bufio.NewReader(strings.NewReader("\n\n")), lines: maxLines - 1}
	must.Get(s.readLine())
	_, err := s.readLine()
	wantError(t, err, "limit of 100000000 lines")
}

func TestRowsAreLimited(t *testing.T) {
	const rows = 5000
	files := []string{"x,y\n" + strings.Repeat("1,2\n", rows), string(written(t, "t.jsonl", rows)), string(written(t, "t.parquet", rows))}
	for i, text := range files {
		for _, limit := range []int{rows, rows - 1, 3000} {
			r, read := mustRead(t, text), 0
			for r.Limit(limit, "split it"); ; {
				if b := r.Peek(); b != nil {
					read += b.Len()
					b.Skip()
				} else if r.Next() {
					read++
				} else {
					break
				}
			}
			if limit < rows {
				wantError(t, r.Err(), "limit of "+strconv.Itoa(limit)+" rows; split it")
			}
			if read > limit || limit == rows && (read != rows || r.Err() != nil) {
				t.Errorf("file %d gave %d rows under a limit of %d, and %v", i, read, limit, r.Err())
			}
		}
	}
}

func TestLabelsAreLimited(t *testing.T) {
	for _, c := range []Census{{labels: make([]string, maxLabels-1)}, {bytes: maxLabelBytes - 1}} {
		r := mustRead(t, "state,x\na,1\na,1\nb,1\n")
		for row := 0; r.Next(); row++ {
			if _, err := c.Read(r, 0); (err != nil) != (row == 2) {
				t.Errorf("row %d: %v", row, err)
			}
		}
	}
}

func TestShortTextIsLimited(t *testing.T) {
	path := filepath.Join(t.TempDir(), "map")
	if err := os.WriteFile(path, bytes.Repeat([]byte("."), 1<<20+1), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := ReadShortText(path, 1<<20)
	wantError(t, err, "limit of 1 MiB")
}

func withFooter(body, footer []byte) string {
	return string(slices.Concat(body, footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte("PAR1")))
}

func marshal(value any) []byte { return must.Get(thrift.Marshal(new(thrift.CompactProtocol), value)) }

// onePage returns a Parquet file whose column x has one page, of plain integers
// unless change says otherwise.
func onePage(codec compress.Codec, data []byte, change func(*format.PageHeader, *format.FileMetaData)) string {
	var sound bytes.Buffer
	if err := parquet.Write(&sound, []struct {
		X int64 `parquet:"x"`
	}{{7}}, parquet.Compression(codec)); err != nil {
		panic(err)
	}
	metadata := must.Get(parquet.OpenFile(bytes.NewReader(sound.Bytes()), int64(sound.Len()))).Metadata()
	packed := must.Get(codec.Encode(nil, data))
	header := format.PageHeader{Type: format.DataPage, UncompressedPageSize: int32(len(data)), CompressedPageSize: int32(len(packed))}
	header.DataPageHeader.V.NumValues, header.DataPageHeader.Valid = 1, true
	change(&header, metadata)
	body := slices.Concat([]byte("PAR1"), marshal(&header), packed)
	chunk := &metadata.RowGroups[0].Columns[0].MetaData
	chunk.DataPageOffset, chunk.TotalCompressedSize = 4, int64(len(body)-4)
	return withFooter(body, marshal(metadata))
}

var codecs = []compress.Codec{&parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Lz4Raw, &parquet.Brotli}

func TestParquetClaimsAreChecked(t *testing.T) {
	seven, plain := binary.LittleEndian.AppendUint64(nil, 7), &parquet.Uncompressed
	refused := func(want, text string) {
		t.Helper()
		_, err := floats(text, "x")
		wantError(t, err, want)
	}
	for _, codec := range codecs {
		if got, err := floats(onePage(codec, seven, func(*format.PageHeader, *format.FileMetaData) {}), "x"); err != nil || !slices.Equal(got, []float64{7}) {
			t.Errorf("%v: got %v, %v", codec, got, err)
		}
		refused("damaged", onePage(codec, make([]byte, 1<<16), func(h *format.PageHeader, _ *format.FileMetaData) { h.UncompressedPageSize = 8 }))
	}
	refused("limit of 256 MiB", onePage(plain, seven, func(h *format.PageHeader, _ *format.FileMetaData) { h.UncompressedPageSize = math.MaxInt32 }))
	refused("limit of 256 MiB", onePage(plain, seven, func(h *format.PageHeader, _ *format.FileMetaData) { h.DataPageHeader.V.NumValues = math.MaxInt32 }))
	refused("stated size", onePage(plain, seven, func(h *format.PageHeader, _ *format.FileMetaData) { h.CompressedPageSize = math.MaxInt32 }))
	for encoding, data := range map[format.Encoding][]byte{
		format.RLEDictionary:     binary.AppendUvarint([]byte{0}, math.MaxInt32<<1),
		format.DeltaBinaryPacked: append(binary.AppendUvarint([]byte{0x80, 1, 4}, math.MaxInt32), 0),
	} {
		refused("stated size", onePage(plain, data, func(h *format.PageHeader, _ *format.FileMetaData) { h.DataPageHeader.V.Encoding = encoding }))
	}
	refused("nested deeper", onePage(plain, seven, func(_ *format.PageHeader, m *format.FileMetaData) {
		m.Schema = append(slices.Repeat(m.Schema[:1], 1000), m.Schema[1])
	}))
	longList := func(n uint64) []byte { return binary.AppendUvarint([]byte{0x29, 0xfc}, n) } // of the schema's structs
	refused("damaged", withFooter([]byte("PAR1\x15"), longList(math.MaxInt32)))
	refused("262144 records", withFooter([]byte("PAR1\x15"), append(longList(1<<20), make([]byte, 1<<20)...)))

	c := pageChecker{file: io.NewSectionReader(nil, 0, 1000), values: maxValues, text: freeUnpacked}
	if !errors.Is(c.count(1, 0), errManyValues) || c.countText(1000) != nil || !errors.Is(c.countText(maxLine), errRatio) {
		t.Error("the totals of a file are not limited")
	}
}

// FuzzParquetPage reaches the decoders, which the checksums of a written file shield.
func FuzzParquetPage(f *testing.F) {
	for encoding := range uint8(10) {
		f.Add([]byte{0x80, 1, 4, 1, 14, 0, 0, 0}, encoding, encoding%4, int32(1))
	}
	f.Fuzz(func(t *testing.T, data []byte, encoding, kind uint8, values int32) {
		text := onePage(&parquet.Uncompressed, data, func(h *format.PageHeader, m *format.FileMetaData) {
			page, leaf := &h.DataPageHeader.V, &m.Schema[1]
			page.Encoding, page.NumValues, page.DefinitionLevelEncoding = format.Encoding(encoding%10), values%(1<<16), format.RLE
			if kind&1 == 1 {
				leaf.RepetitionType.V = format.Optional
			}
			if kind&2 == 2 {
				*leaf = format.SchemaElement{Name: leaf.Name, Type: leaf.Type, RepetitionType: leaf.RepetitionType}
				leaf.Type.V = format.ByteArray
			}
		})
		if got, err := floats(text, "x"); err == nil && len(got) != 1 {
			t.Errorf("a file of one row gave %v", got)
		}
	})
}
