package child

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/limit"
)

func ExampleSplit() {
	words, err := Split(`python3 "my env.py" --name='$USER'`)
	fmt.Printf("%q %v\n", words, err)
	// Output: ["python3" "my env.py" "--name=$USER"] <nil>
}

func TestSplit(t *testing.T) {
	cases := map[string][]string{
		` a  '' "b 'c'"d `: {"a", "", "b 'c'd"},
		`a '|' * ~`:        {"a", "|", "*", "~"},
		`a "b`:             nil,
		`a | b`:            nil,
		`a >log`:           nil,
	}
	if runtime.GOOS == "windows" {
		cases[`C:\a\b.exe`] = []string{`C:\a\b.exe`}
	} else {
		cases[`a\ b "c\"\d" '\'`], cases[`a\`] = []string{"a b", `c"\d`, `\`}, nil
	}
	for command, want := range cases {
		if got, err := Split(command); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("%s: got %q, %v; want %q", command, got, err, want)
		}
	}
}

func TestMarkerIsFoundAtEveryOffset(t *testing.T) {
	const want = "a message longer than the buffer, with " + marker
	for n := range 50 {
		before := "line\n" + strings.Repeat("@", n)
		var stray strings.Builder
		got, err := nextMessage(bufio.NewReaderSize(strings.NewReader(before+marker+" "+want+"\r\n"), 16), &stray)
		if err != nil || string(got) != want || stray.String() != before {
			t.Errorf("offset %d: got %q after %q, %v", n, got, &stray, err)
		}
	}
}

func TestTailIsBoundedAndPrintable(t *testing.T) {
	var kept tail
	for range 100 {
		fmt.Fprint(&kept, strings.Repeat("x\n", 3000))
	}
	fmt.Fprint(&kept, "\x1b[2Jend\n")
	if got, want := kept.quote("t"), "\nt:\n"+strings.Repeat("  x\n", 19)+"  [2Jend"; got != want || len(kept.kept) > tailBytes {
		t.Errorf("got %q from %d bytes", got, len(kept.kept))
	}
}

func TestMessageLimits(t *testing.T) {
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	list := func(values int) string { return "[" + strings.Repeat("0,", values-1) + "0]" }
	for message, passes := range map[string]bool{
		nested(32): false, nested(33): true, `"\"` + nested(33) + `"`: false,
		list(1000): false, list(1001): true, strings.Repeat("1", 16<<20): true,
	} {
		got, err := nextMessage(bufio.NewReader(strings.NewReader(marker+message+"\n")), io.Discard)
		if err == nil {
			err = checkShape(got, 1000)
		}
		if (err != nil) != passes || passes && !errors.Is(err, limit.Err) {
			t.Errorf("%.40s of %d bytes: %v", message, len(message), err)
		}
	}
}

func TestAttachmentsMayHoldAnyBytes(t *testing.T) {
	const raw = "\n" + marker + " 0\n\x00"
	output := fmt.Sprintf("%[1]s #%[2]d\n%[3]s%[1]s 1\n%[1]s 2\n%[1]s #-1\n%[1]s #9\ncut", marker, len(raw), raw)
	p, r := Process{attachments: true}, bufio.NewReaderSize(strings.NewReader(output), 16)
	for _, want := range [][2]string{{"1", raw}, {"2", ""}, {"#-1", ""}} {
		if m, err := p.next(r); err != nil || string(m.text) != want[0] || string(m.attached) != want[1] {
			t.Errorf("got %q, %v; want %q", m, err, want)
		}
	}
	if m, err := p.next(r); err == nil {
		t.Errorf("an attachment that is cut short gave %q", m)
	}
}
