package store

import (
	"encoding/binary"
	"encoding/json"
	"iter"
	"math"
	"slices"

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

// digested is an outcome with its digests, so that telling what has changed needs none of the stored findings.
// If the digests of a later version differ, that only makes its first re-scoring write more.
type digested struct {
	judge.Outcome
	digest   uint64
	detail   string   // JSON, or empty
	digests  []byte   // of each finding, by position
	wordings []uint64 // of what each finding may have in common with others
}

// kept returns a copy that stays valid when the digester reuses its buffers.
func (s digested) kept() digested {
	s.digests, s.wordings = slices.Clone(s.digests), slices.Clone(s.wordings)
	return s
}

// digester holds the buffers for summing up outcomes.
type digester struct {
	buffer, digests []byte
	wordings        []uint64
}

func (d *digester) sum(o *judge.Outcome) digested {
	b, digests, wordings := d.buffer, d.digests[:0], d.wordings[:0]
	for role, f := range findings(o) {
		b = putTexts(append(b[:0], role[0], byte(f.Verdict)), f.Rule, string(f.Side), f.Message, f.Expected, f.Observed, string(f.Phase))
		b = putTexts(b, f.Requirements...)
		var measured *float64
		if t := f.Timing; t != nil {
			b, measured = putFloat(putFloat(putFloat(b, &t.Uncertainty), t.Min), t.Max), t.Measured
		}
		wording := xxh3.Hash(b)
		b = putFloat(putNumbers(putNumbers(b[:0], int64(wording), f.Time), f.Frames...), measured)
		digests, wordings = binary.LittleEndian.AppendUint64(digests, xxh3.Hash(b)), append(wordings, wording)
	}
	b = putTexts(putTexts(b[:0], o.Subject, o.Reason), o.Assumptions...)
	b = append(putNumbers(b, int64(o.Verdict), o.From, o.To, int64(len(digests))), digests...)
	if a := o.Attempt; a != nil {
		b = putTexts(putTexts(putTexts(b, a.EV, a.RunID), a.EVSEs...), a.NotObserved...)
		b = putNumbers(b, a.FirstFrame, a.LastFrame, a.Sounds)
		if a.Matched {
			b = append(b, 1)
		}
	}
	var detail []byte
	if more := (outcomeDetail{o.Printed, o.NeedsNewRun, o.Connection}); more != (outcomeDetail{}) {
		detail, _ = json.Marshal(more) // only NaN could fail, and these hold measured times
		b = append(b, detail...)
	}
	*d = digester{b, digests, wordings}
	return digested{*o, xxh3.Hash(b), string(detail), digests, wordings}
}

// outcomeDetail is the parts of an outcome that have no column, under the names that the outcome gives them.
type outcomeDetail struct {
	Printed     *judge.Printed    `json:"printed,omitempty"`
	NeedsNewRun bool              `json:"needs_new_run,omitempty"`
	Connection  *judge.Connection `json:"connection,omitempty"`
}

func putFloat(b []byte, f *float64) []byte {
	if f == nil {
		return append(b, 0)
	}
	return binary.LittleEndian.AppendUint64(append(b, 1), math.Float64bits(*f))
}

// putTexts ends each text, and then the list, with a byte that UTF-8 never has.
func putTexts(b []byte, list ...string) []byte {
	for _, s := range list {
		if s != "" {
			b = append(b, s...)
		}
		b = append(b, 0xff)
	}
	return append(b, 0xfe)
}

func putNumbers[T int | int64](b []byte, list ...T) []byte {
	b = binary.LittleEndian.AppendUint32(b, uint32(len(list)))
	for _, n := range list {
		b = binary.LittleEndian.AppendUint64(b, uint64(n))
	}
	return b
}
