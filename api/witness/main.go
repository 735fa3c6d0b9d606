// Witness prints a program that compiles only if every name in a baseline of apidiff
// still has its type, and every type its fields and methods.
//
// The program spells each type as a user of that baseline would. So it accepts a type
// that has moved and left an alias, which apidiff takes for a break.
//
// It is a module of its own, as it needs the same golang.org/x/tools as the apidiff in api/check.
package main

import (
	"archive/zip"
	"bytes"
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"log"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/gcexportdata"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: witness BASELINE")
	}
	packages, err := read(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	write(os.Stdout, packages)
}

// read returns the packages of a baseline, which is a zip archive of their export data.
func read(baseline string) (packages []*types.Package, _ error) {
	archive, err := zip.OpenReader(baseline)
	if err != nil {
		return nil, err
	}
	defer archive.Close()
	for _, file := range archive.File {
		path, isPackage := strings.CutSuffix(file.Name, ".x")
		if !isPackage {
			continue
		}
		data, err := fs.ReadFile(archive, file.Name)
		if err != nil {
			return nil, err
		}
		p, err := gcexportdata.Read(bytes.NewReader(data), token.NewFileSet(), map[string]*types.Package{}, path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		packages = append(packages, p)
	}
	return packages, nil
}

// witness gathers the claims of the program.
type witness struct {
	claims  strings.Builder
	paths   map[string]string // of each package, by its name in the program
	aliases map[string]string // a public name for each type of an internal package
	named   []string          // types that must stay distinct
}

var (
	notLetter = regexp.MustCompile(`\W`)
	qualified = regexp.MustCompile(`\bp_\w+\.\w+`)
)

func write(out io.Writer, packages []*types.Package) {
	w := &witness{paths: map[string]string{}, aliases: map[string]string{}}
	for _, p := range packages {
		for _, name := range p.Scope().Names() {
			if p.Name() != "main" && !internal(p) && token.IsExported(name) {
				w.claim(p.Scope().Lookup(name))
			}
		}
	}
	fmt.Fprintf(&w.claims, "func _(v any) { switch v.(type) { case nil, *%s: } }\n", strings.Join(w.named, ", *"))
	imports := map[string]bool{}
	body := qualified.ReplaceAllStringFunc(w.claims.String(), func(name string) string {
		if alias, ok := w.aliases[name]; ok {
			name = alias
		}
		p, _, _ := strings.Cut(name, ".")
		imports[fmt.Sprintf("import %s %q\n", p, w.paths[p])] = true
		return name
	})
	fmt.Fprint(out, "package witness\n", strings.Join(slices.Sorted(maps.Keys(imports)), ""), body)
}

func internal(p *types.Package) bool {
	return slices.Contains(strings.Split(p.Path(), "/"), "internal")
}

func (w *witness) qualify(p *types.Package) string {
	name := "p_" + notLetter.ReplaceAllString(p.Path(), "_")
	w.paths[name] = p.Path()
	return name
}

func (w *witness) spell(t types.Type) string { return types.TypeString(t, w.qualify) }

// hasType claims that an expression has exactly a type, and not one that is assignable to it.
func (w *witness) hasType(expression string, t types.Type) {
	fmt.Fprintf(&w.claims, "func _() { v := %s; var _ *(%s) = &v }\n", expression, w.spell(t))
}

func (w *witness) claim(o types.Object) {
	name := w.qualify(o.Pkg()) + "." + o.Name()
	switch o := o.(type) {
	case *types.TypeName:
		w.claimType(name, o)
	case *types.Const:
		if t, ok := o.Type().(*types.Basic); !ok || t.Info()&types.IsUntyped == 0 {
			w.hasType(name, o.Type())
		}
		if kind := o.Val().Kind(); kind == constant.Int || kind == constant.String { // apidiff compares the others
			fmt.Fprintf(&w.claims, "var _ = map[bool]int{false: 0, %s == %s: 0}\n", name, o.Val().ExactString()) // keys must differ
		}
	default:
		w.hasType(name, o.Type())
	}
}

func (w *witness) claimType(name string, o *types.TypeName) {
	t := types.Unalias(o.Type())
	if named, ok := t.(*types.Named); !o.IsAlias() {
		w.named = append(w.named, name)
	} else if ok && internal(named.Obj().Pkg()) && w.aliases[w.spell(t)] == "" {
		w.aliases[w.spell(t)] = name
	} else {
		w.hasType("*new("+name+")", t)
	}
	if types.Comparable(t) {
		fmt.Fprintf(&w.claims, "var _ map[%s]bool\n", name)
	}
	switch under := t.Underlying().(type) {
	case *types.Struct:
		w.claimFields(name, under)
	default: // for an interface, this says that it has gained no method
		if !sealed(under) {
			fmt.Fprintf(&w.claims, "var _ = (*(%s))(new(%s))\n", w.spell(under), name)
		}
	}
	w.claimMethods(name, t)
	w.claimMethods("*"+name, types.NewPointer(t))
}

// claimMethods calls them on a result, which has no address to lend a pointer's methods.
func (w *witness) claimMethods(name string, t types.Type) {
	for method := range types.NewMethodSet(t).Methods() {
		if method.Obj().Exported() {
			w.hasType(fmt.Sprintf("(func() %s)(nil)().%s", name, method.Obj().Name()), method.Type())
		}
	}
}

func (w *witness) claimFields(name string, s *types.Struct) {
	for field := range s.Fields() {
		if field.Exported() {
			w.hasType(name+"{}."+field.Name(), field.Type())
			fmt.Fprintf(&w.claims, "var _ = %s{%s: %[1]s{}.%[2]s}\n", name, field.Name()) // it is not merely promoted
		}
	}
}

// sealed reports whether a type is an interface that no other package can spell.
func sealed(t types.Type) bool {
	i, ok := t.(*types.Interface)
	return ok && slices.ContainsFunc(slices.Collect(i.Methods()), func(m *types.Func) bool { return !m.Exported() })
}
