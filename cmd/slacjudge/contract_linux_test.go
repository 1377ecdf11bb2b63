package main

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/tls"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pki"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

func TestPlugAndChargeOverTLSGoesThroughBusStoreRejudgeAndReport(t *testing.T) {
	for sut, id := range map[string]string{"secc": "TC_SECC_AC_VTB_PLCLinkStatus_008", "evcc": "TC_EVCC_AC_VTB_PLCLinkStatus_006"} {
		t.Run(sut, func(t *testing.T) {
			t.Parallel()
			lab, data := t.TempDir(), t.TempDir()
			succeeds(t, data, "init", "--pki", lab)
			folder := filepath.Join(lab, "pki")
			_, settings, _ := strings.Cut(string(testenv.Must(os.ReadFile(filepath.Join(lab, "bench.toml")))), "\n[v2g]")
			bench := putFile(t, lab, "private.toml", []byte("[v2g]"+settings))
			keys := privateKeys(pki.In(folder))

			r := spawn(t, data, append(onSimulate(t, ownProgram(t), sut, "", "--bench", bench, "--case", id,
				"--set", "PICS_CMN_CMN_IdentificationMode=pnC", "--set", "PICS_CMN_CMN_CombinedTesting=true",
				"--set", "PIXIT_EVCC_CMN_Pause=none_", "--set", "par_EVCC_chargeTime=0"), "--pki", folder)...).wait()
			run := decode[runJSON](t, r).Run
			trace, verdicts := storedRun(t, data, run)
			if r.exit != exitPass || verdicts[id] != judge.Pass {
				t.Fatalf("%+v", r)
			}
			expectSignedSession(t, trace, keys)

			if err := os.RemoveAll(lab); err != nil { // the judge needs none of its files
				t.Fatal(err)
			}
			if got := rejudgeAs(t, data); got.Subjects != 1 || got.Revised != 0 {
				t.Errorf("rejudged: %+v", got)
			}
			if _, page := written(t, data, "report.html", "report", run); !strings.Contains(page, id) || !strings.Contains(page, "pnC") {
				t.Error("the report lacks the case, or its identification")
			}
			file, _ := written(t, data, "run.slacrun", "export", run, "--anonymize")
			expectSaid(t, slacjudge(t, t.TempDir(), "import", file), exitPass, "1 pass")
		})
	}
}

func privateKeys(f pki.Files) (keys [][]byte) {
	for chain, key := range map[string]string{f.Certificate: f.Key, f.Contract: f.ContractKey} {
		keys = append(keys, testenv.Must(testenv.Must(tls.LoadX509KeyPair(chain, key)).PrivateKey.(*ecdsa.PrivateKey).Bytes()),
			bytes.Split(testenv.Must(os.ReadFile(key)), []byte("\n"))[1])
	}
	return keys
}

// expectSignedSession checks that a trace has the clear text of a signed request, and none of the keys.
func expectSignedSession(t *testing.T, trace []event.Event, keys [][]byte) {
	signed := false
	for _, e := range trace {
		held := slices.Concat(testenv.Must(json.Marshal(e)), e.Frame.Data)
		if e.Step != nil {
			held = append(held, e.Step.Data...)
		}
		if slices.ContainsFunc(keys, func(key []byte) bool { return bytes.Contains(held, key) }) {
			t.Errorf("event %d of %s holds a private key", e.Seq, e.Source)
		}
		if p, err := v2g.Parse(e.Frame.Data); err == nil && e.Kind == event.KindClearText {
			signed = signed || testenv.Must(p.Message()).Header.Get("Signature").Exists()
		}
	}
	if !signed {
		t.Error("the trace has no signed message")
	}
}

func TestInitNeverChangesAPKI(t *testing.T) {
	lab := t.TempDir()
	files := pki.In(filepath.Join(lab, "pki"))
	succeeds(t, lab, "init", lab)
	expectSaid(t, slacjudge(t, lab, "init", "--pki", lab), exitPass, "bench.toml needs these lines", `contract_key = "pki/contract-key.pem"`)
	root := testenv.Must(os.ReadFile(files.Root))
	if got := decode[map[string][]string](t, slacjudge(t, lab, "init", "--pki", lab, "--format", "json")); len(got["written"]) > 0 || !slices.Contains(got["kept"], files.Key) {
		t.Errorf("got %v", got)
	}
	if err := os.Remove(files.Key); err != nil {
		t.Fatal(err)
	}
	r := slacjudge(t, lab, "init", "--pki", lab)
	if r.exit == exitPass || !strings.Contains(r.stderr, "has no secc-key.pem") || !bytes.Equal(root, testenv.Must(os.ReadFile(files.Root))) {
		t.Errorf("got %+v", r)
	}
}
