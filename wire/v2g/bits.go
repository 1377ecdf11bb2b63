package v2g

import (
	"errors"
	"math/big"
	"math/bits"
)

// maxIntegerOctets bounds an EXI integer at 224 bits. The widest in use is a
// certificate's serial number, of 160.
const maxIntegerOctets = 32

var (
	errTruncated   = errors.New("the data ends early")
	errHugeInteger = errors.New("an integer is too large")
)

// widthFor returns how many bits tell n choices apart.
func widthFor(n int) int { return bits.Len(uint(n - 1)) }

// bitReader reads EXI's primitives. After the first error, which it keeps, every read gives zero.
type bitReader struct {
	data []byte
	pos  int // in bits
	err  error
}

func (r *bitReader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.pos = len(r.data) * 8
}

func (r *bitReader) bitsLeft() int { return len(r.data)*8 - r.pos }

func (r *bitReader) bits(n int) int {
	if n > r.bitsLeft() {
		r.fail(errTruncated)
		return 0
	}
	v := 0
	for n > 0 {
		free := 8 - r.pos%8
		take := min(n, free)
		v = v<<take | int(r.data[r.pos/8])>>(free-take)&(1<<take-1)
		r.pos += take
		n -= take
	}
	return v
}

// unsigned reads groups of seven bits, lowest first. Beyond 63 bits the result is in wide.
func (r *bitReader) unsigned() (small int64, wide *big.Int) {
	for i := range maxIntegerOctets {
		octet := int64(r.bits(8))
		if i == 9 {
			wide = big.NewInt(small)
		}
		if wide == nil {
			small |= octet & 0x7f << (7 * i)
		} else {
			wide.Or(wide, new(big.Int).Lsh(big.NewInt(octet&0x7f), uint(7*i)))
		}
		if octet < 0x80 {
			return small, wide
		}
	}
	r.fail(errHugeInteger)
	return 0, nil
}

// count reads a length or a code point.
func (r *bitReader) count() int {
	n, wide := r.unsigned()
	if wide != nil || n > 1<<30 {
		r.fail(errHugeInteger)
		return 0
	}
	return int(n)
}

// octetsFollow checks a declared length against the data before anything is allocated for it.
func (r *bitReader) octetsFollow(n int) bool {
	if n > r.bitsLeft()/8 {
		r.fail(errTruncated)
	}
	return r.err == nil
}

// bitWriter writes EXI's primitives, padding the last byte with zeros.
type bitWriter struct {
	data []byte
	free int // unused bits of the last byte
}

func (w *bitWriter) bits(n, v int) {
	for n > 0 {
		if w.free == 0 {
			w.data = append(w.data, 0)
			w.free = 8
		}
		take := min(n, w.free)
		n -= take
		w.free -= take
		w.data[len(w.data)-1] |= byte(v >> n & (1<<take - 1) << w.free)
	}
}

func (w *bitWriter) count(n int) {
	for ; n >= 0x80; n >>= 7 {
		w.bits(8, 0x80|n&0x7f)
	}
	w.bits(8, n)
}

// unsigned writes n, and uses it up.
func (w *bitWriter) unsigned(n *big.Int) {
	for ; n.BitLen() > 7; n.Rsh(n, 7) {
		w.bits(8, 0x80|int(n.Bits()[0]&0x7f))
	}
	w.bits(8, int(n.Int64()))
}
