package spec_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/riskgym/riskgym/internal/spec"
	"github.com/riskgym/riskgym/internal/spelling"
)

func Example() {
	s, err := spec.Parse("meancvar:0.1, mix=0.5")
	fmt.Println(s.Name, s.Args, err)
	fmt.Println(spelling.Unknown("measure", "cvr", []string{"mean", "var", "cvar"}))
	// Output:
	// meancvar [{ 0.1} {mix 0.5}] <nil>
	// unknown measure "cvr"; did you mean "cvar"?
}

var good = map[string][]spec.Arg{
	`x`:                        nil,
	`x:0.9/0.1`:                {{"", "0.9/0.1"}},
	` x : a = 1 , b = two `:    {{"a", "1"}, {"b", "two"}},
	`x:1,b=2`:                  {{"", "1"}, {"b", "2"}},
	`x:cmd="run a,b" ,n=1`:     {{"cmd", "run a,b"}, {"n", "1"}},
	`x:cmd="say ""hi"""`:       {{"cmd", `say "hi"`}},
	`x:file=C:\runs\a.csv`:     {{"file", `C:\runs\a.csv`}},
	`x:id=module:Id-v1,e=a=b`:  {{"id", "module:Id-v1"}, {"e", "a=b"}},
	`x:runs/seed=1/table.csv`:  {{"", "runs/seed=1/table.csv"}},
	`x:"a=b",empty="",c="  ü"`: {{"", "a=b"}, {"empty", ""}, {"c", "  ü"}},
}

var bad = map[string]string{
	``:           "write a name",
	`a=1`:        "write a name",
	`x:`:         "empty",
	`x:a=1,`:     "empty",
	`x:a=`:       "a has no value",
	`x:0,05`:     `"05" has no key`,
	`x:a=1,a=2`:  "a is given twice",
	`x:a="b`:     "never closed",
	`x:a="b""`:   "never closed",
	`x:a="b"c,d`: "follows a closing quote",
}

func TestParse(t *testing.T) {
	for text, args := range good {
		if got, err := spec.Parse(text); err != nil || !reflect.DeepEqual(got, spec.Spec{Name: "x", Args: args}) {
			t.Errorf("Parse(%q) = %#v, %v; want the arguments %v", text, got, err, args)
		}
	}
	for text, want := range bad {
		if _, err := spec.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q) gave the error %v; want %q", text, err, want)
		}
	}
}

func TestNearest(t *testing.T) {
	valid := []string{"mean", "variance", "var", "cvar", "entropic", "meanstd", "p"}
	for word, want := range map[string]string{
		"CVaR": "cvar", "cvr": "cvar", "maen": "mean", "entropy": "entropic", "ent": "entropic",
		"varaince": "variance", "sharpe": "", "q": "", "": "",
	} {
		if got, ok := spelling.Nearest(word, valid); got != want || ok != (want != "") {
			t.Errorf("Nearest(%q) = %q, %v; want %q", word, got, ok, want)
		}
	}
}

// FuzzParse checks that whatever parses is written back without loss, and that
// any text at all can be carried as a value.
func FuzzParse(f *testing.F) {
	for text := range good {
		f.Add(text)
	}
	for text := range bad {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		specs := []spec.Spec{{Name: "x", Args: []spec.Arg{{"", text}, {"k", text}}}}
		if s, err := spec.Parse(text); err == nil {
			specs = append(specs, s)
		}
		for _, s := range specs {
			if again, err := spec.Parse(s.String()); err != nil || !reflect.DeepEqual(again, s) {
				t.Errorf("%#v was written as %q, and read as %#v, %v", s, s.String(), again, err)
			}
		}
	})
}
