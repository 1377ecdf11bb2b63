package store

import (
	"encoding/binary"
	"iter"
	"math"

	"github.com/zeebo/xxh3"

	"github.com/slacjudge/slacjudge/judge"
)

// The role of a finding is the list of its outcome that holds it.
const (
	roleFinding   = "finding"
	roleAdvisory  = "advisory"
	roleTolerated = "tolerated"
)

// findings yields all of an outcome's findings with their roles, in the order of their positions.
func findings(o *judge.Outcome) iter.Seq2[string, *judge.Finding] {
	return func(yield func(string, *judge.Finding) bool) {
		roles := [...]string{roleFinding, roleAdvisory, roleTolerated}
		for r, list := range [...][]judge.Finding{o.Findings, o.Advisories, o.Tolerated} {
			for i := range list {
				if !yield(roles[r], &list[i]) {
					return
				}
			}
		}
	}
}

// digestSize is the bytes that one finding's digest takes.
const digestSize = 8

// digester sums up outcomes, so that telling whether one has changed needs none of its stored rows.
// If the sums of a later version differ, that only makes its first re-scoring write more.
type digester struct {
	buffer, parts []byte
}

// sum returns the digest of an outcome, and those of its findings, which hold until the next call.
func (d *digester) sum(o *judge.Outcome) (whole uint64, parts []byte) {
	d.parts = d.parts[:0]
	for role, f := range findings(o) {
		b := putTexts(d.buffer[:0], role, f.Rule, string(f.Side), f.Message, f.Expected, f.Observed, string(f.Phase))
		b = putNumbers(putTexts(b, f.Requirements...), int64(f.Verdict), f.Time)
		b = putNumbers(b, f.Frames...)
		if t := f.Timing; t != nil {
			for _, ms := range [...]*float64{t.Measured, &t.Uncertainty, t.Min, t.Max} {
				if b = append(b, 0); ms != nil {
					b = putNumbers(b, int64(math.Float64bits(*ms)))
				}
			}
		}
		d.buffer, d.parts = b, binary.LittleEndian.AppendUint64(d.parts, xxh3.Hash(b))
	}
	b := putTexts(putTexts(d.buffer[:0], o.Subject, o.Reason), o.Assumptions...)
	b = putNumbers(b, int64(o.Verdict), o.From, o.To, int64(len(d.parts)))
	b = append(b, d.parts...)
	if a := o.Attempt; a != nil {
		b = putTexts(putTexts(putTexts(b, a.EV, a.RunID), a.EVSEs...), a.NotObserved...)
		if b = putNumbers(b, a.FirstFrame, a.LastFrame, a.Sounds); a.Matched {
			b = append(b, 1)
		}
	}
	d.buffer = b
	return xxh3.Hash(b), d.parts
}

func putTexts(b []byte, list ...string) []byte {
	b = binary.LittleEndian.AppendUint32(b, uint32(len(list)))
	for _, s := range list {
		b = append(binary.LittleEndian.AppendUint32(b, uint32(len(s))), s...)
	}
	return b
}

func putNumbers[T int | int64](b []byte, list ...T) []byte {
	b = binary.LittleEndian.AppendUint32(b, uint32(len(list)))
	for _, n := range list {
		b = binary.LittleEndian.AppendUint64(b, uint64(n))
	}
	return b
}
