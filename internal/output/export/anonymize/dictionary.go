package anonymize

import (
	"bytes"
	"iter"
	"slices"
)

// shortest is the length of the shortest value worth looking for: a MAC address.
const shortest = 6

// dictionary finds values among bytes of unknown meaning. The zero value is empty.
type dictionary struct {
	byStart map[uint64][]entry // by the first six bytes; the longest first
	maybe   [1 << 16]bool      // by a hash of them, which spares nearly all look-ups
}

type entry struct{ value, replacement []byte }

func hash(start uint64) uint16 { return uint16(start * 0x9e3779b97f4a7c15 >> 48) }

// add takes a value and a replacement of the same length. The first replacement for a value stands.
func (d *dictionary) add(value, replacement []byte) {
	if d.byStart == nil {
		d.byStart = map[uint64][]entry{}
	}
	start := window(value, 0)
	entries := append(d.byStart[start], entry{bytes.Clone(value), bytes.Clone(replacement)})
	slices.SortStableFunc(entries, func(a, b entry) int { return len(b.value) - len(a.value) })
	d.byStart[start], d.maybe[hash(start)] = entries, true
}

// window returns the 48 bits from a bit on, which must all be in data.
func window(data []byte, bit int) (bits uint64) {
	for _, b := range data[bit/8 : (bit+55)/8] {
		bits = bits<<8 | uint64(b)
	}
	return bits >> (-bit & 7) & (1<<48 - 1)
}

// byteAt returns the 8 bits from a bit on.
func byteAt(data []byte, bit int) byte {
	if bit%8 == 0 {
		return data[bit/8]
	}
	return data[bit/8]<<(bit%8) | data[bit/8+1]>>(8-bit%8)
}

// find yields the values in data that begin at a multiple of stride bits, with that bit. They do not overlap.
func (d *dictionary) find(data []byte, stride int) iter.Seq2[int, entry] {
	return func(yield func(int, entry) bool) {
		for bit := 0; d.byStart != nil && bit+8*shortest <= 8*len(data); bit += stride {
			start := window(data, bit)
			if !d.maybe[hash(start)] {
				continue
			}
			for _, e := range d.byStart[start] {
				if e.standsAt(data, bit) {
					if !yield(bit, e) {
						return
					}
					bit += 8*len(e.value) - stride
					break
				}
			}
		}
	}
}

func (e entry) standsAt(data []byte, bit int) bool {
	if bit+8*len(e.value) > 8*len(data) {
		return false
	}
	for i, b := range e.value {
		if byteAt(data, bit+8*i) != b {
			return false
		}
	}
	return true
}

// replace replaces the values that begin on a byte, and reports whether there were any.
func (d *dictionary) replace(data []byte) (found bool) {
	for bit, e := range d.find(data, 8) {
		copy(data[bit/8:], e.replacement)
		found = true
	}
	return found
}

// flips returns the bits to flip so that values at any bit are replaced, as EXI needs. It is nil if there are none.
func (d *dictionary) flips(data []byte) (mask []byte) {
	for bit, e := range d.find(data, 1) {
		if mask == nil {
			mask = make([]byte, len(data))
		}
		for i := range e.value {
			change := e.value[i] ^ e.replacement[i]
			mask[bit/8+i] |= change >> (bit % 8)
			if bit%8 != 0 {
				mask[bit/8+i+1] |= change << (8 - bit%8)
			}
		}
	}
	return mask
}
