package passive_test

import (
	"slices"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/wire/mme"
)

// flip changes one bit of the frame at an index.
func (t trace) flip(index, offset, bit int) trace {
	t = slices.Clone(t)
	t[index].Frame.Data = slices.Clone(t[index].Frame.Data)
	t[index].Frame.Data[offset] ^= 1 << bit
	return t
}

const (
	damageWarning = "the recording is damaged"
	// Places in a clean matching.
	secondStart, aSound, theKey = 3, 8, 18
	bodyOffset                  = 19
)

// Whichever bit of a message's body is flipped besides one of each side, nobody fails.
func TestFlippedBitsAreNoFail(t *testing.T) {
	damaged := linked().flip(secondStart, 33, 5).flip(theKey, 52, 0)
	for index, e := range clean() {
		for offset := bodyOffset; offset < len(e.Frame.Data); offset++ {
			if index == secondStart || offset == 33 && (index+offset)%8 == 5 || index == theKey && offset >= 46 && offset < 63 {
				continue // two flips in one field, or the same flip twice, are taken for the device's
			}
			j := damaged.flip(index, offset, (index+offset)%8).judge()
			if j.verdicts() != "inconc" || !j.warns(damageWarning) || j.endings() != "linked/1" {
				t.Fatalf("frame %d, byte %d: %s, %v", index+1, offset, j.endings(), j)
			}
		}
	}
}

func TestAFlippedSourceMakesNoVehicle(t *testing.T) {
	if j := linked().flip(aSound, 9, 3).judge().expect(t, "pass"); !j.warns(damageWarning) {
		t.Errorf("got %v", j)
	}
}

func TestADevicesOwnErrorStillFails(t *testing.T) {
	damaged := linked().flip(secondStart, 33, 5).flip(theKey, 52, 0)
	wrongID := linked().flip(theKey, 25, 0)
	for name, c := range map[string]struct {
		failed string
		trace  trace
	}{
		"one bit, once":           {"evse CM_SLAC_MATCH.CNF/pev_id", wrongID},
		"in one sound":            {"ev CM_MNBC_SOUND.IND/source_id", linked().flip(aSound, 25, 0)},
		"the same bit each time":  {"ev CM_START_ATTEN_CHAR.IND/time_out", damaged.with(mme.StartAttenCharInd, mme.TimeOut.Is(7))},
		"the same bit each match": {"evse CM_SLAC_MATCH.CNF/pev_id", join(damaged.flip(theKey, 25, 0), wrongID.shift(time.Minute))},
		"two bits":                {"evse CM_SLAC_PARM.CNF/time_out", damaged.with(mme.SlacParmCnf, mme.TimeOut.Is(5))},
		"the receiver stops":      {"evse CM_SLAC_PARM.CNF/time_out", join(damaged, clean().until(7*ms).flip(1, 26, 0).shift(time.Minute))},
	} {
		if j := c.trace.judge(); !slices.Equal(j.failed(), []string{c.failed}) {
			t.Errorf("%s: %v", name, j)
		}
	}
}
