package export

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// secrets returns the addresses and keys of a run, each in the forms that it may take.
func secrets(events []event.Event) map[string]bool {
	found := map[string]bool{}
	add := func(value []byte) {
		if len(value)-bytes.Count(value, []byte{0}) >= 2 {
			found[string(value)] = true
		}
	}
	addMAC := func(m mme.MAC) {
		if m[0]&1 == 0 && m != mme.LocalModem && m != (mme.MAC{}) {
			add(m[:])
			add(v2g.LinkLocal(m).AsSlice()[8:])
			if bytes.Count(m[3:], []byte{0}) == 0 && !bytes.Equal(m[3:], mme.Broadcast[3:]) {
				add([]byte{0xff, m[3], m[4], m[5]})
			}
		}
	}
	for _, e := range events {
		if data := e.Frame.Data; len(data) >= 12 {
			addMAC(mme.MAC(data))
			addMAC(mme.MAC(data[6:]))
		}
		if msg, err := mme.Parse(e.Frame.Data); err == nil {
			key := mme.NMK.Of(msg)
			add(key[:])
			add(mme.NID.Of(msg))
			addMAC(mme.PEVMAC.Of(msg))
			addMAC(mme.EVSEMAC.Of(msg))
		} else if f, ok := v2g.ParseFrame(e.Frame.Data); ok {
			add(f.Src.Addr.Addr().AsSlice()[8:])
		}
	}
	return found
}

// checkAnonymous exports a run anonymized, and checks that its findings stay and its secrets do not.
func checkAnonymous(t *testing.T, name string, events []event.Event) {
	t.Helper()
	after := unbundled(t, exported(t, events, RunFile, true))
	sameLines(t, name, findings(after, nil), findings(events, nil))

	var raw, words []byte
	for _, e := range after {
		raw = append(append(raw, e.Frame.Data...), 0xa5)
		if e.Step != nil {
			raw = append(append(raw, e.Step.Data...), 0xa5)
		}
		if e.Kind != event.KindFrame && e.Kind != event.KindV2G && e.Kind != event.KindHeartbeat {
			words = append(words, testenv.Must(json.Marshal(e))...)
		}
	}
	text := strings.ToLower(strings.ReplaceAll(string(words)+string(raw), ":", ""))
	hidden := secrets(events)
	for shift := range 8 {
		shifted := slices.Clone(raw)
		for i := 0; i+1 < len(raw); i++ {
			shifted[i] = raw[i]<<shift | raw[i+1]>>(8-shift)
		}
		for secret := range hidden {
			// Four bytes would turn up by chance at some bit, and so would a value that is mostly zeros.
			distinct := len(secret) >= 6 && strings.Count(secret, "\x00") < 3
			if at := bytes.Index(shifted, []byte(secret)); at >= 0 && (shift == 0 && len(secret) >= 6 || distinct) {
				t.Errorf("%s: %x remains, %d bits into %x", name, secret, shift, raw[max(0, at-40):min(len(raw), at+24)])
			} else if shift == 0 && len(secret) >= 6 && strings.Contains(text, hex.EncodeToString([]byte(secret))) {
				t.Errorf("%s: %x remains as text", name, secret)
			} else if at >= 0 && shift == 0 && raw[max(0, at-1)] <= 0x33 {
				t.Errorf("%s: the solicited-node address %x remains in %x", name, secret, raw[max(0, at-40):at+4])
			}
		}
	}
	if info := after[0].Info; info.Path != "" || info.Seed != 0 || after[0].Run == events[0].Run {
		t.Errorf("%s: run %s keeps %+v", name, after[0].Run, info)
	}
}

func TestAnonymizedCapturesKeepVerdictsAndNoSecret(t *testing.T) {
	eachCapture(t, checkAnonymous)
}

func TestAnonymizedCasesKeepVerdictsAndNoSecret(t *testing.T) {
	for _, sut := range suts {
		t.Run(string(sut), func(t *testing.T) {
			t.Parallel()
			for _, c := range slices.Concat(everyCase(t, sut), faulty(t, sut)) {
				checkAnonymous(t, c.Case+" "+c.Fault, c.events)
			}
		})
	}
}

func TestAnonymizedCommentsNameNoAddress(t *testing.T) {
	eachCapture(t, func(t *testing.T, _ string, events []event.Event) {
		file := exported(t, events, Pcapng, true)
		text := strings.ReplaceAll(string(file), ":", "")
		for secret := range secrets(events) {
			if len(secret) >= 6 && (strings.Contains(text, hex.EncodeToString([]byte(secret))) || bytes.Contains(file, []byte(secret)) && strings.Count(secret, "\x00") < 3) {
				t.Errorf("%x remains", secret)
			}
		}
	})
}

func TestExportRefusesToChangeAFinding(t *testing.T) {
	good := testenv.Must(score(trace.Of(everyCase(t, event.SECC)[0].events), nil, false))
	other := testenv.Must(score(trace.Of(everyCase(t, event.SECC)[1].events), nil, false))
	if _, differs := good.firstDifference(good); differs {
		t.Error("a scoring differs from itself")
	}
	if subject, differs := good.firstDifference(other); !differs || subject != good.verdicts[0].Subject {
		t.Errorf("got %q, %v", subject, differs)
	}
}
