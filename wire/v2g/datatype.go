package v2g

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// representation is the way EXI lays out a value.
type representation uint8

const (
	asEnum     representation = iota // index into the members
	asOffset                         // fixed width, counted from the minimum
	asUnsigned                       // groups of seven bits
	asSigned                         // a sign bit, then the same
	asString                         // length + 2, then code points
	asBinary                         // length, then octets
)

// datatype is a simple type of XML Schema.
type datatype struct {
	layout         representation
	width          int      // asEnum, asOffset
	members        []string // asEnum
	low, high      *big.Int // integers
	minLen, maxLen int      // asString, asBinary
}

func enum(members string) *elementType {
	list := strings.Fields(members)
	return simple(&datatype{layout: asEnum, members: list, width: widthFor(len(list))})
}

func integer(low, high int64) *elementType { return wideInteger(big.NewInt(low), big.NewInt(high)) }

func wideInteger(low, high *big.Int) *elementType {
	d := &datatype{layout: asSigned, low: low, high: high}
	if span := new(big.Int).Sub(high, low); span.Cmp(big.NewInt(4096)) < 0 {
		d.layout, d.width = asOffset, span.BitLen()
	} else if low.Sign() >= 0 {
		d.layout = asUnsigned
	}
	return simple(d)
}

func text(minLen, maxLen int) *elementType {
	return simple(&datatype{layout: asString, minLen: minLen, maxLen: maxLen})
}

func octets(minLen, maxLen int) *elementType {
	return simple(&datatype{layout: asBinary, minLen: minLen, maxLen: maxLen})
}

var errValueTable = errors.New("a string refers to the value table, which ISO 15118-2 turns off")

// read returns the next value as text. It does not hold the value to the type's range or length.
func (d *datatype) read(r *bitReader) string {
	switch d.layout {
	case asEnum:
		i := r.bits(d.width)
		if i >= len(d.members) {
			r.fail(fmt.Errorf("the enumeration has no member number %d", i))
			return ""
		}
		return d.members[i]
	case asOffset:
		return strconv.FormatInt(d.low.Int64()+int64(r.bits(d.width)), 10)
	case asString:
		return readString(r)
	case asBinary:
		return readBinary(r)
	default:
		return readInteger(r, d.layout == asSigned && r.bits(1) == 1)
	}
}

// skip passes over the next value; over binary data, without allocating.
func (d *datatype) skip(r *bitReader) {
	if d.layout != asBinary {
		d.read(r)
	} else if n := r.count(); r.octetsFollow(n) {
		r.pos += 8 * n
	}
}

// readInteger reads a magnitude. A negative n is sent as -n-1, which is its complement.
func readInteger(r *bitReader, negative bool) string {
	small, wide := r.unsigned()
	switch {
	case wide != nil && negative:
		return wide.Not(wide).String()
	case wide != nil:
		return wide.String()
	case negative:
		small = ^small
	}
	return strconv.FormatInt(small, 10)
}

func readString(r *bitReader) string {
	n := r.count() - 2
	if n < 0 {
		r.fail(errValueTable)
	}
	if !r.octetsFollow(n) {
		return ""
	}
	var s strings.Builder
	s.Grow(n)
	for range n {
		c := rune(r.count())
		if !utf8.ValidRune(c) {
			r.fail(fmt.Errorf("%#x is no Unicode character", c))
			return ""
		}
		s.WriteRune(c)
	}
	return s.String()
}

func readBinary(r *bitReader) string {
	const digits = "0123456789ABCDEF"
	n := r.count()
	if !r.octetsFollow(n) {
		return ""
	}
	var s strings.Builder
	s.Grow(2 * n)
	for range 2 * n {
		s.WriteByte(digits[r.bits(4)])
	}
	return s.String()
}

// write checks a value against the type and writes it.
func (d *datatype) write(w *bitWriter, value string) error {
	switch d.layout {
	case asEnum:
		i := slices.Index(d.members, value)
		if i < 0 {
			return fmt.Errorf("%q is not one of %s", value, strings.Join(d.members, ", "))
		}
		w.bits(d.width, i)
		return nil
	case asString:
		if !utf8.ValidString(value) {
			return fmt.Errorf("%q is not UTF-8", value)
		}
		n := utf8.RuneCountInString(value)
		w.count(n + 2)
		for _, c := range value {
			w.count(int(c))
		}
		return d.checkLength(n, "characters")
	case asBinary:
		data, err := hex.DecodeString(value)
		if err != nil {
			return fmt.Errorf("%q is not binary data in hex", value)
		}
		w.count(len(data))
		for _, b := range data {
			w.bits(8, int(b))
		}
		return d.checkLength(len(data), "bytes")
	default:
		return d.writeInteger(w, value)
	}
}

func (d *datatype) checkLength(n int, unit string) error {
	if n < d.minLen || n > d.maxLen {
		return fmt.Errorf("has %d %s, want %d to %d", n, unit, d.minLen, d.maxLen)
	}
	return nil
}

func (d *datatype) writeInteger(w *bitWriter, value string) error {
	n, ok := new(big.Int).SetString(value, 10)
	if !ok || n.Cmp(d.low) < 0 || n.Cmp(d.high) > 0 {
		return fmt.Errorf("%q is not an integer from %v to %v", value, d.low, d.high)
	}
	switch {
	case d.layout == asOffset:
		w.bits(d.width, int(n.Int64()-d.low.Int64()))
	case d.layout == asUnsigned:
		w.unsigned(n)
	case n.Sign() < 0:
		w.bits(1, 1)
		w.unsigned(n.Not(n))
	default:
		w.bits(1, 0)
		w.unsigned(n)
	}
	return nil
}
