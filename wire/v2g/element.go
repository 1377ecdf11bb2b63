package v2g

import (
	"encoding/hex"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Element is an immutable node of a message: a name with a value, children or
// both. XML attributes are children too; they come first, sorted by name.
//
// The zero Element stands for one that is absent. Every method works on it, so
// a chain of look-ups needs only one check, at its end.
type Element struct {
	name     string
	text     string
	children []Element
}

// E builds an element from its children, which must be in schema order.
// Absent (zero) children are left out, which suits optional ones.
func E(name string, children ...Element) Element {
	return Element{name: name}.With(children...)
}

// V builds an element that holds a string, an enumeration's member, or any
// other value in the form that [Element.Text] gives.
func V(name, value string) Element { return Element{name: name, text: value} }

// Int builds an element that holds an integer.
func Int(name string, value int64) Element { return V(name, strconv.FormatInt(value, 10)) }

// Bool builds an element that holds a boolean.
func Bool(name string, value bool) Element { return V(name, strconv.FormatBool(value)) }

// Bytes builds an element that holds binary data.
func Bytes(name string, value []byte) Element {
	return V(name, strings.ToUpper(hex.EncodeToString(value)))
}

// Physical builds a physical value of value × 10^multiplier in unit, which is
// one of h, m, s, A, V, W and Wh.
func Physical(name string, value int16, multiplier int8, unit string) Element {
	return E(name, Int("Multiplier", int64(multiplier)), V("Unit", unit), Int("Value", int64(value)))
}

// With returns a copy of e that has more children after its own, leaving out absent ones.
func (e Element) With(children ...Element) Element {
	e.children = slices.Clip(e.children)
	for _, c := range children {
		if c.Exists() {
			e.children = append(e.children, c)
		}
	}
	return e
}

// Exists reports whether the element is present.
func (e Element) Exists() bool { return e.name != "" }

// Name returns the element's local name.
func (e Element) Name() string { return e.name }

// Children returns the element's attributes and child elements, in order.
func (e Element) Children() []Element { return slices.Clone(e.children) }

// Get follows a path of names such as "DC_EVStatus/EVReady", taking the first
// child of each name. It returns the zero Element if there is none.
func (e Element) Get(path string) Element {
	for name := range strings.SplitSeq(path, "/") {
		i := slices.IndexFunc(e.children, func(c Element) bool { return c.name == name })
		if i < 0 {
			return Element{}
		}
		e = e.children[i]
	}
	return e
}

// All returns every element at the end of a path, following all repeats along it.
func (e Element) All(path string) []Element {
	name, rest, deeper := strings.Cut(path, "/")
	var found []Element
	for _, c := range e.children {
		switch {
		case c.name != name:
		case deeper:
			found = append(found, c.All(rest)...)
		default:
			found = append(found, c)
		}
	}
	return found
}

// Text returns the value as text: integers in decimal, booleans as "true" or
// "false", and binary data (base64Binary too) in upper-case hex.
func (e Element) Text() string { return e.text }

// Int returns the value, and whether it is an integer that fits.
func (e Element) Int() (value int64, ok bool) {
	value, err := strconv.ParseInt(e.text, 10, 64)
	if err != nil {
		return 0, false
	}
	return value, true
}

// Bool reports whether the element is present and holds true.
func (e Element) Bool() bool { return e.text == "true" }

// Bytes returns binary data, or nil if the element holds none.
func (e Element) Bytes() []byte {
	data, err := hex.DecodeString(e.text)
	if err != nil || len(data) == 0 {
		return nil
	}
	return data
}

// Physical returns a physical value with its multiplier applied, and whether the element is one.
func (e Element) Physical() (value float64, ok bool) {
	v, hasValue := e.Get("Value").Int()
	m, hasMultiplier := e.Get("Multiplier").Int()
	if !hasValue || !hasMultiplier {
		return 0, false
	}
	if m < 0 {
		// Dividing rounds once, so 3 × 10^-1 equals the literal 0.3.
		return float64(v) / math.Pow10(int(-m)), true
	}
	return float64(v) * math.Pow10(int(m)), true
}

// String shows the tree on one line, as in SessionStopReq{ChargingSession="Pause"}.
func (e Element) String() string { return string(e.appendTo(nil)) }

func (e Element) appendTo(b []byte) []byte {
	b = append(b, e.name...)
	if e.text != "" {
		b = strconv.AppendQuote(append(b, '='), e.text)
	}
	if len(e.children) == 0 {
		return b
	}
	separator := byte('{')
	for _, c := range e.children {
		b = c.appendTo(append(b, separator))
		separator = ' '
	}
	return append(b, '}')
}
