package v2g

import (
	"flag"
	"math/big"
	"os"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// TestMain fixes the seed of the property tests. Pass -rapid.seed=0 for a random one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "15118"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func drawValue(t *rapid.T, d *datatype) string {
	most := min(d.maxLen, d.minLen+20)
	switch d.layout {
	case asEnum:
		return rapid.SampledFrom(d.members).Draw(t, "member")
	case asString:
		return rapid.StringN(d.minLen, most, -1).Draw(t, "string")
	case asBinary:
		return Bytes("", rapid.SliceOfN(rapid.Byte(), d.minLen, most).Draw(t, "bytes")).text
	}
	n := new(big.Int).SetBytes(rapid.SliceOfN(rapid.Byte(), 0, 30).Draw(t, "magnitude"))
	if rapid.Bool().Draw(t, "negative") {
		n.Neg(n)
	}
	if n.Cmp(d.low) < 0 {
		n = d.low
	} else if n.Cmp(d.high) > 0 {
		n = d.high
	}
	return n.String()
}

// drawInto walks the schema's particles, not the grammar, so it also tests how the grammar is built.
func drawInto(t *rapid.T, e *Element, p particle) {
	most := p.min + 2
	if p.max != unbounded {
		most = min(most, p.max)
	}
	for range rapid.IntRange(p.min, most).Draw(t, "occurrences") {
		switch {
		case p.isChoice:
			possible := slices.DeleteFunc(slices.Clone(p.parts), func(q particle) bool { return q.term != nil && q.term.typ == nil })
			drawInto(t, e, possible[rapid.IntRange(0, len(possible)-1).Draw(t, "choice")])
		case p.term == nil:
			for _, part := range p.parts {
				drawInto(t, e, part)
			}
		case p.term.event == eventValue:
			e.text = drawValue(t, p.term.typ.value)
		case p.term.event != eventWildcard:
			*e = e.With(drawElement(t, p.term.name, p.term.typ))
		}
	}
}

func drawElement(t *rapid.T, name string, typ *elementType) Element {
	e := E(name)
	drawInto(t, &e, seq(typ.content...))
	if typ.mixed && rapid.Bool().Draw(t, "text") {
		e = e.With(V(mixedTextName, drawValue(t, xsString.value)))
	}
	return e
}

func TestEveryMessageRoundTrips(t *testing.T) {
	check := func(name string, typ, header *elementType) {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			m := Message{Body: drawElement(t, name, typ)}
			if header != nil {
				m.Header = drawElement(t, "Header", header)
			}
			data, err := m.Marshal()
			if err != nil {
				t.Fatal(err)
			}
			p, err := Parse(data)
			if err != nil || p.Name() != name {
				t.Fatalf("parsed %s, %v", p.Name(), err)
			}
			if got, err := p.Message(); err != nil || !reflect.DeepEqual(got, m) {
				t.Fatalf("decoded %v, %v; want %v", got, err, m)
			}
		}))
	}
	check(handshakeReqRoot.name, handshakeReq, nil)
	check(handshakeResRoot.name, handshakeRes, nil)
	for _, p := range messageBody.content[0].parts {
		if p.term.typ != nil {
			check(p.term.name, p.term.typ, messageHeader)
		}
	}
}

func TestRepeatsStopAtTheirLimit(t *testing.T) {
	list := listOf("a", record(), 1024)
	full := E("list", slices.Repeat([]Element{E("a")}, 1024)...)
	var w bitWriter
	// One bit for the first start, two for each other, one for each end, and one where only the list's end can follow.
	if err := writeElement(&w, full, list); err != nil || len(w.data)*8-w.free != 1+1023*2+1024+1 {
		t.Errorf("a full list takes %d bits, %v", len(w.data)*8-w.free, err)
	}
	if err := writeElement(&w, full.With(E("a")), list); err == nil {
		t.Error("a list over its limit was encoded")
	}
}
