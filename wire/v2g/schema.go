package v2g

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"sync"
)

// This file is the notation in which the schema_*.go files describe the messages.

// event is a kind of EXI event. The order is the one in which EXI numbers a state's productions.
type event uint8

const (
	eventAttribute event = iota
	eventChild
	eventWildcard
	eventEnd
	eventValue
	eventMixedText
)

// mixedTextName names the children that hold the text between a mixed type's elements.
const mixedTextName = "#text"

// term is one thing that can occur in an element.
type term struct {
	event event
	name  string
	typ   *elementType // nil for a wildcard, an abstract element and the end
}

// particle is a term, a sequence or a choice, with the number of times it occurs.
type particle struct {
	term     *term
	parts    []particle
	isChoice bool
	min, max int
}

const unbounded = -1

// elementType is what an element may hold.
type elementType struct {
	value   *datatype  // of a simple type
	content []particle // a sequence: attributes sorted by name, then the rest
	mixed   bool

	once  sync.Once
	start *state
}

func simple(d *datatype) *elementType {
	t := &elementType{value: d}
	t.content = []particle{valueOf(t)}
	return t
}

func record(content ...particle) *elementType { return &elementType{content: content} }

func mixed(content ...particle) *elementType { return &elementType{content: content, mixed: true} }

// extend derives a type that has more content after that of its base.
func extend(base *elementType, more ...particle) *elementType {
	return record(slices.Concat(base.content, more)...)
}

// listOf is a type that holds one to most elements of one name.
func listOf(name string, t *elementType, most int) *elementType {
	return record(el(name, t).times(1, most))
}

func once(t term) particle { return particle{term: &t, min: 1, max: 1} }

func el(name string, t *elementType) particle { return once(term{eventChild, name, t}) }

func opt(name string, t *elementType) particle { return el(name, t).optional() }

func attr(name string) particle { return once(term{eventAttribute, name, xsString}) }

func valueOf(t *elementType) particle { return once(term{event: eventValue, typ: t}) }

func wildcard() particle { return once(term{event: eventWildcard}) }

func seq(parts ...particle) particle { return particle{parts: parts, min: 1, max: 1} }

func choice(parts ...particle) particle {
	return particle{parts: parts, isChoice: true, min: 1, max: 1}
}

// group is a substitution group. Its abstract head never occurs, but takes up an event code.
func group(head string, members ...particle) particle {
	all := append(slices.Clone(members), el(head, nil))
	slices.SortFunc(all, func(a, b particle) int { return cmp.Compare(a.term.name, b.term.name) })
	return choice(all...)
}

func (p particle) times(least, most int) particle {
	p.min, p.max = least, most
	return p
}

func (p particle) optional() particle { return p.times(0, 1) }

// The built-in types of XML Schema. Those without a limit get the codec's own.
var (
	xsBoolean       = enum("false true")
	xsByte          = integer(math.MinInt8, math.MaxInt8)
	xsShort         = integer(math.MinInt16, math.MaxInt16)
	xsInt           = integer(math.MinInt32, math.MaxInt32)
	xsLong          = integer(math.MinInt64, math.MaxInt64)
	xsUnsignedByte  = integer(0, math.MaxUint8)
	xsUnsignedShort = integer(0, math.MaxUint16)
	xsUnsignedInt   = integer(0, math.MaxUint32)
	xsUnsignedLong  = wideInteger(new(big.Int), new(big.Int).SetUint64(math.MaxUint64))
	xsInteger       = wideInteger(lowestInteger, new(big.Int).Not(lowestInteger))
	xsString        = text(0, maxPayload)
	xsBinary        = octets(0, maxPayload)

	lowestInteger = new(big.Int).Lsh(big.NewInt(-1), 7*maxIntegerOctets)
)
