package v2g

import (
	"encoding/xml"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

// xsdNode is an element of a schema file.
type xsdNode struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Children []xsdNode  `xml:",any"`
}

// get returns an attribute's value, less any namespace prefix.
func (n xsdNode) get(name string) string {
	for _, a := range n.Attrs {
		if a.Name.Local == name {
			return a.Value[strings.LastIndex(a.Value, ":")+1:]
		}
	}
	return ""
}

func (n xsdNode) number(name string, otherwise int) int {
	if n.get(name) == "unbounded" {
		return unbounded
	}
	if v, err := strconv.Atoi(n.get(name)); err == nil {
		return v
	}
	return otherwise
}

// xsd turns schema files into the notation of schema.go.
type xsd struct{ elements, types map[string]xsdNode }

var iso2Schemas = []string{"xmldsig-core-schema.xsd", "iso15118_2/V2G_CI_MsgDef.xsd", "iso15118_2/V2G_CI_MsgHeader.xsd",
	"iso15118_2/V2G_CI_MsgBody.xsd", "iso15118_2/V2G_CI_MsgDataTypes.xsd"}

func readXSD(t *testing.T, path string) (schema xsdNode) {
	data, err := os.ReadFile(filepath.Join(testenv.Shared(t, "v2g/xsd"), path))
	if err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal(data, &schema); err != nil {
		t.Fatal(err)
	}
	return schema
}

func loadXSD(t *testing.T, paths ...string) xsd {
	x := xsd{map[string]xsdNode{}, map[string]xsdNode{}}
	for _, path := range paths {
		for _, n := range readXSD(t, path).Children {
			if n.XMLName.Local == "element" {
				x.elements[n.get("name")] = n
			} else {
				x.types[n.get("name")] = n
			}
		}
	}
	return x
}

var builtIn = map[string]*elementType{
	"boolean": xsBoolean, "byte": xsByte, "short": xsShort, "int": xsInt, "long": xsLong, "integer": xsInteger,
	"unsignedByte": xsUnsignedByte, "unsignedShort": xsUnsignedShort, "unsignedInt": xsUnsignedInt, "unsignedLong": xsUnsignedLong,
	"string": xsString, "anyURI": xsString, "base64Binary": xsBinary, "hexBinary": xsBinary,
}

func (x xsd) named(name string) *elementType {
	if t := builtIn[name]; t != nil {
		return t
	}
	return x.typeOf(x.types[name])
}

func (x xsd) typeOf(n xsdNode) *elementType {
	if n.XMLName.Local == "simpleType" {
		return x.restriction(n.Children[0])
	}
	t := &elementType{mixed: n.get("mixed") == "true"}
	if len(n.Children) > 0 && strings.HasSuffix(n.Children[0].XMLName.Local, "Content") {
		n = n.Children[0].Children[0]
		t.content = slices.Clone(x.named(n.get("base")).content)
	}
	var attrs []particle
	for _, c := range n.Children {
		switch {
		case c.XMLName.Local != "attribute":
			t.content = append(t.content, x.particle(c))
		case c.get("use") == "required":
			attrs = append(attrs, attr(c.get("name")))
		default:
			attrs = append(attrs, attr(c.get("name")).optional())
		}
	}
	slices.SortFunc(attrs, func(a, b particle) int { return strings.Compare(a.term.name, b.term.name) })
	t.content = append(attrs, t.content...)
	return t
}

func (x xsd) restriction(n xsdNode) *elementType {
	d := *x.named(n.get("base")).value
	facets, members := map[string]xsdNode{}, ""
	for _, c := range n.Children {
		facets[c.XMLName.Local] = c
		members += " " + c.get("value")
	}
	if _, ok := facets["enumeration"]; ok {
		return enum(members)
	}
	if low, ok := facets["minInclusive"]; ok {
		bound := func(f xsdNode) int64 { v, _ := V("", f.get("value")).Int(); return v }
		return integer(bound(low), bound(facets["maxInclusive"]))
	}
	d.minLen = facets["length"].number("value", facets["minLength"].number("value", d.minLen))
	d.maxLen = facets["length"].number("value", facets["maxLength"].number("value", d.maxLen))
	return simple(&d)
}

func (x xsd) particle(n xsdNode) particle {
	var p particle
	switch kind := n.XMLName.Local; {
	case kind == "any":
		p = wildcard()
	case kind != "element":
		p.isChoice = kind == "choice"
		for _, c := range n.Children {
			p.parts = append(p.parts, x.particle(c))
		}
	case x.elements[n.get("ref")].get("abstract") == "true":
		var members []particle
		for _, e := range x.elements {
			if e.get("substitutionGroup") == n.get("ref") {
				members = append(members, x.particle(e))
			}
		}
		p = group(n.get("ref"), members...)
	case n.get("ref") != "":
		p = x.particle(x.elements[n.get("ref")])
	case n.get("type") != "":
		p = el(n.get("name"), x.named(n.get("type")))
	default:
		p = el(n.get("name"), x.typeOf(n.Children[0]))
	}
	return p.times(n.number("minOccurs", 1), n.number("maxOccurs", 1))
}

func describe(d *datatype) string {
	return fmt.Sprintln(d.layout, d.width, d.members, d.low, d.high, d.minLen, d.maxLen)
}

// sameGrammar walks two grammars in step, into every child.
func sameGrammar(t *testing.T, path string, got, want *state, done map[[2]*state]bool) {
	if done[[2]*state{got, want}] {
		return
	}
	done[[2]*state{got, want}] = true
	alike := func(a, b production) bool {
		return a.event == b.event && a.name == b.name && (a.typ == nil) == (b.typ == nil)
	}
	if !slices.EqualFunc(got.productions, want.productions, alike) {
		t.Fatalf("%s: the grammar takes %s, the XSD %s", path, got.expected(), want.expected())
	}
	for i, g := range got.productions {
		w := want.productions[i]
		if g.event == eventValue && describe(g.typ.value) != describe(w.typ.value) {
			t.Errorf("%s: the type is %v, in the XSD %v", path, describe(g.typ.value), describe(w.typ.value))
		}
		if g.event == eventChild && g.typ != nil {
			sameGrammar(t, path+"/"+g.name, g.typ.grammar(), w.typ.grammar(), done)
		}
		sameGrammar(t, path, g.next, w.next, done)
	}
}

func TestSchemaMatchesTheXSDs(t *testing.T) {
	handshake := loadXSD(t, "V2G_CI_AppProtocol.xsd")
	iso2 := loadXSD(t, iso2Schemas...)
	for top, x := range map[*root]xsd{handshakeReqRoot: handshake, handshakeResRoot: handshake, iso2Root: iso2} {
		globals := slices.Sorted(maps.Keys(x.elements))
		if code, width := slices.Index(globals, top.name), widthFor(len(globals)+1); code != top.code || width != top.width {
			t.Errorf("%s has code %d in %d bits, by the XSD %d in %d", top.name, top.code, top.width, code, width)
		}
		want := x.particle(x.elements[top.name]).term.typ
		sameGrammar(t, top.name, top.typ.grammar(), want.grammar(), map[[2]*state]bool{})
	}
}

// elementNames lists the elements that schema files declare, global or local, as "name namespace".
func elementNames(t *testing.T, paths ...string) []string {
	var names []string
	for _, path := range paths {
		schema := readXSD(t, path)
		var walk func(xsdNode)
		walk = func(n xsdNode) {
			if n.XMLName.Local == "element" && n.get("name") != "" {
				names = append(names, n.get("name")+" "+schema.get("targetNamespace"))
			}
			for _, c := range n.Children {
				walk(c)
			}
		}
		walk(schema)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func TestFragmentCodesMatchTheXSDs(t *testing.T) {
	for f, paths := range map[fragment][]string{authorizationFragment: iso2Schemas, signedInfoFragment: iso2Schemas[:1]} {
		names := elementNames(t, paths...)
		code := slices.IndexFunc(names, func(name string) bool { return strings.HasPrefix(name, f.name+" ") })
		if code != f.code || len(names) != f.elements {
			t.Errorf("%s is number %d of %d, by the XSD %d of %d", f.name, f.code, f.elements, code, len(names))
		}
	}
}
