package mme

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

// supplementTag begins our own addition to ST's pilot message, which other readers take for padding.
// That message has whole percent, and no way to say that a value was not measured. The tag is at offset 33 of the frame.
// A byte of flags follows (from bit 0: no state, no volts, no duty, no frequency), then duty, duty step and frequency,
// each in thousandths as four bytes, little-endian.
const supplementTag = "slacjudge1"

func supplementParts(r *pilot.Reading, noState *bool) (flags [4]*bool, numbers [3]*float64) {
	return [...]*bool{noState, &r.NoVolts, &r.NoDuty, &r.NoFrequency}, [...]*float64{&r.Duty, &r.DutyStep, &r.Frequency}
}

func appendSupplement(body []byte, r pilot.Reading) []byte {
	flags, numbers := supplementParts(&r, new(r.State == ""))
	body = append(append(body, supplementTag...), 0)
	for bit, set := range flags {
		if *set {
			body[len(body)-1] |= 1 << bit
		}
	}
	for _, n := range numbers {
		body = binary.LittleEndian.AppendUint32(body, uint32(math.Round(*n*1000)))
	}
	return body
}

func readSupplement(r *pilot.Reading, padding []byte) {
	var noState bool
	flags, numbers := supplementParts(r, &noState)
	rest, tagged := bytes.CutPrefix(padding, []byte(supplementTag))
	if !tagged || len(rest) < 1+4*len(numbers) {
		return
	}
	for bit, set := range flags {
		*set = rest[0]>>bit&1 == 1
	}
	for i, n := range numbers {
		*n = float64(binary.LittleEndian.Uint32(rest[1+4*i:])) / 1000
	}
	if noState {
		r.State = ""
	}
}
