package probe

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/modem"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/internal/testutil/testmodem"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/wire/mme"
)

func probing(model emulated.Model, end hal.End) Probe {
	clock := sim.NewClock(time.Unix(1e9, 0))
	cable, _ := sim.NewCable(clock)
	pair := emulated.New(clock, cable)
	pair.Imitate(model, end)
	return Probe{clock, pair, mme.MAC{2, 0, 0, 0, 0, 1}}
}

func TestEachModelAnswersItsOwnMakerAndTheStandard(t *testing.T) {
	for name, row := range map[string]struct {
		own, other modem.Vendor
		firmware   string
		restart    Restart
	}{
		"qca7000":  {modem.Qualcomm, modem.Lumissil, "MAC-QCA7000-emulated", Restart{0, 2 * time.Second}},
		"qca7420":  {modem.Qualcomm, modem.Lumissil, "MAC-QCA7420-emulated", Restart{3 * time.Second, 6 * time.Second}},
		"lumissil": {modem.Lumissil, modem.Qualcomm, "0.0.0 build 0", Restart{}},
	} {
		p := probing(emulated.Model{Name: name}, hal.Vehicle)
		for vendor, want := range map[modem.Vendor]bool{row.own: true, modem.Standard: true, row.other: false} {
			if _, ok := p.Answers(t.Context(), vendor); ok != want {
				t.Errorf("%s answers as %s: %v", name, vendor, ok)
			}
		}
		r, err := p.Restart(t.Context(), modem.Attach(p.Link, row.own, p.Host), 4*time.Second)
		r = Restart{r.From.Round(time.Second / 4), r.To.Round(time.Second / 4)}
		if firmware := p.Firmware(t.Context(), row.own); err != nil || r != row.restart || firmware != row.firmware {
			t.Errorf("%s: got %q, %+v, %v", name, firmware, r, err)
		}
	}
}

func TestTheRoleIsOnlyRead(t *testing.T) {
	for end, want := range map[hal.End]Role{hal.Vehicle: {hal.Charger, true}, hal.Charger: {hal.Vehicle, false}} {
		p := probing(emulated.Model{Name: "qca7000", Fault: "wrong-role"}, end)
		p.Link.Listen(func(o hal.Observation) {
			// As plctool -I asks: one operation, number 0, on module 0x7002.
			if read := testenv.Hex("00 B0A0 00B052 00000000 01 0000 1200 00000000 0270 0000"); o.Outbound && !bytes.HasPrefix(o.Frame[14:], read) {
				t.Errorf("it sent %x", o.Frame)
			}
		})
		if got, err := p.Role(t.Context()); got != want || err != nil {
			t.Errorf("as %s: got %+v, %v", end, got, err)
		}
	}
}

func TestTheFirmwareOfRecordedModems(t *testing.T) {
	file := testenv.Must(os.Open(testenv.Shared(t, "captures/bench/one_direction_only.pcapng")))
	defer file.Close()
	var got []string
	_, err := capture.Read(file, capture.Options{}, func(e event.Event) error {
		if msg, _ := mme.Parse(e.Frame.Data); msg.Type == qualcommVersionReq+1 {
			got = append(got, qualcommVersion(msg.Body[ouiSize:]))
		}
		return nil
	})
	if err != nil || !slices.Contains(got, "MAC-QCA7420-1.4.0.20-00-20171027-CS") || !slices.Contains(got, "MAC-QCA7000-1.1.0.727-02-20130826-FINAL") {
		t.Errorf("got %q, %v", got, err)
	}
}

// Qualcomm's own tools fetch the model's parameters, and find the role where the probe does.
func TestQualcommsToolsReadTheSameRole(t *testing.T) {
	plctool, getpib := testenv.Tool(t, "plctool"), testenv.Tool(t, "getpib")
	testnet.Enter(t)
	testmodem.Attach(t, emulated.Model{Name: "qca7420"}, hal.Charger)
	file := filepath.Join(t.TempDir(), "pib")
	if out, err := exec.Command(plctool, "-i", testnet.Tester, "-t", "2000", "-r", "-p", file, "local").CombinedOutput(); err != nil || !strings.Contains(string(out), "QCA7420 MAC-QCA7420") {
		t.Fatalf("%v: %s", err, out)
	}
	for _, offset := range []string{"F4", "1653"} {
		if out, err := exec.Command(getpib, file, offset, "byte").CombinedOutput(); err != nil || strings.TrimSpace(string(out)) != "2" {
			t.Errorf("at %s: %v: %s", offset, err, out)
		}
	}
	if role, err := roleIn(reader(testenv.Must(os.ReadFile(file)))); err != nil || role != (Role{hal.Charger, true}) {
		t.Errorf("got %+v, %v", role, err)
	}
	// Their tool for setting the role changes the byte that the probe reads.
	if out, err := exec.Command(testenv.Tool(t, "setpib"), file, "1653", "byte", "1").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	if role, err := roleIn(reader(testenv.Must(os.ReadFile(file)))); err != nil || role.End != hal.Vehicle {
		t.Errorf("got %+v, %v", role, err)
	}
}

func reader(data []byte) func(offset, length int) ([]byte, error) {
	return func(offset, length int) ([]byte, error) {
		if offset+length > len(data) {
			return nil, io.ErrUnexpectedEOF
		}
		return data[offset:][:length], nil
	}
}

func FuzzAnswers(f *testing.F) {
	f.Add([]byte("\x00\x20\x07QCA7420\x00"))
	f.Add(append(testenv.Hex("01000100 000000000000000000000000 00200000 00000000000000000000000000000000 0f000000"), make([]byte, 0x2100)...))
	f.Fuzz(func(t *testing.T, data []byte) {
		if version := qualcommVersion(data) + lumissilVersion(data); strings.ContainsRune(version, 0) {
			t.Errorf("got %q", version)
		}
		if role, err := roleIn(reader(data)); err != nil && role != (Role{}) {
			t.Errorf("got %+v with %v", role, err)
		}
	})
}
