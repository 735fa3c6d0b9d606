package stored_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/stored"
)

func ExampleCheckHead() {
	fmt.Println(stored.CheckHead([]byte(`{"format":"f","version":3,"rest":[{}]}`), "f", 2))
	// Output: it has format version 3, and this riskgym reads up to 2; upgrade riskgym
}

func TestCheckHead(t *testing.T) {
	for text, want := range map[string]error{
		`{"format":"f","version":1}`:     nil,
		`{"version":2,"format":"f"}`:     nil,
		`{"format":"f","version":2.1}`:   stored.ErrNewer,
		`{"format":"f","version":"3"}`:   stored.ErrNewer,
		`{"format":"f","version":1e30}`:  stored.ErrNewer,
		`{"format":"f","version":0}`:     stored.ErrFormat,
		`{"format":"f","version":"NaN"}`: stored.ErrFormat,
		`{"format":"f"}`:                 stored.ErrFormat,
		`{"format":"g","version":3}`:     stored.ErrFormat,
		`{"format":[],"version":1}`:      stored.ErrFormat,
		`[1]`:                            stored.ErrFormat,
	} {
		if err := stored.CheckHead([]byte(text), "f", 2); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", text, err, want)
		}
	}
}

func TestDecodeLosesNothing(t *testing.T) {
	for text, ok := range map[string]bool{`{"A":1} `: true, `{"A":1,"B":2}`: false, `{"A":1}{}`: false, `{"A":1}]`: false, ``: false} {
		if err := stored.Decode([]byte(text), new(struct{ A int })); (err == nil) != ok {
			t.Errorf("Decode(%s) gave %v", text, err)
		}
		if _, err := stored.Fields([]byte(text), "A"); (err == nil) != ok {
			t.Errorf("Fields(%s) gave %v", text, err)
		}
	}
}

func TestShapeSkipsText(t *testing.T) {
	if got := stored.ShapeOf([]byte(`{"a,\",[:":[1,2,"{"]}`)); got != (stored.Shape{Values: 4, Depth: 2, Keys: 1}) {
		t.Errorf("got %+v; want one key, with a list and its 3 items", got)
	}
}

func TestWriteCompactEqualsTheStandardLibrary(t *testing.T) {
	data := []byte(" {\r\n\t\"a \\\" b\\\\\" : [ 1 , \"é <\" ] }\n")
	var got, want bytes.Buffer
	if err := errors.Join(stored.WriteCompact(&got, data), json.Compact(&want, data)); err != nil || got.String() != want.String() {
		t.Errorf("got %s, %v; want %s", &got, err, &want)
	}
}

func TestFieldsCountsKeysBeforeItKeepsThem(t *testing.T) {
	many := "{" + strings.Repeat(`"A":1,`, 1000) + `"A":1}`
	if _, err := stored.Fields([]byte(many), "A"); err == nil || !strings.Contains(err.Error(), "1001 keys") {
		t.Errorf("got %v", err)
	}
	if _, err := stored.Fields([]byte(`{"A":`+many+`}`), "A"); err != nil {
		t.Errorf("the keys of an inner object gave %v", err)
	}
}
