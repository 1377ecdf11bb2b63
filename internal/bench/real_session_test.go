package bench_test

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/testutil/testcert"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// apart opens a bench whose reference device runs in a second network namespace. Either side's files may be zero.
func apart(t *testing.T, s sample, set []string, tester, device testcert.Files) *bench.Bench {
	command := slices.Concat(testnet.Apart(t), deviceCommand(t, s, testnet.Device, device))
	bench := emulatedLink + "[pilot]\ndriver = 'stdio'\n[device]\ncommand = ['" + strings.Join(command, "', '") + "']\n"
	if tester.Root != "" {
		bench += fmt.Sprintf("[v2g]\ncertificate = %q\nkey = %q\ntrust_anchor = %q\n", tester.Certificate, tester.Key, tester.Root)
	}
	return open(t, sutOf(s.id), map[string]string{"bench.toml": bench}, set...)
}

func TestSessionsBetweenTwoNamespaces(t *testing.T) {
	t.Parallel()
	const (
		testerWakes = "PICS_CMN_CMN_WakeUp=1 "
		deviceWakes = "PIXIT_CMN_CMN_WakeUp=3.2 PICS_CMN_CMN_WakeUp=20 "
	)
	type row struct {
		id, fault, set string
		tls            bool
	}
	together(t, map[string]row{
		"charger woken":                {id: "TC_SECC_DC_VTB_PLCLinkStatus_006", set: testerWakes},
		"charger wakes, over TLS":      {id: "TC_SECC_AC_VTB_PLCLinkStatus_003", set: deviceWakes, tls: true},
		"charger leaves, over TLS":     {id: "TC_SECC_DC_VTB_PLCLinkStatus_005", tls: true},
		"charger keeps its socket":     {id: "TC_SECC_AC_VTB_PLCLinkStatus_008", fault: "keeps-connection"},
		"vehicle woken":                {id: "TC_EVCC_AC_VTB_PLCLinkStatus_001", set: testerWakes},
		"vehicle wakes, over TLS":      {id: "TC_EVCC_DC_VTB_PLCLinkStatus_002", set: deviceWakes, tls: true},
		"vehicle leaves":               {id: "TC_EVCC_AC_VTB_PLCLinkStatus_006"},
		"vehicle keeps its TLS socket": {id: "TC_EVCC_DC_VTB_PLCLinkStatus_003", fault: "keeps-connection", tls: true},
	}, func(t *testing.T, _ string, r row) {
		set := slices.Concat(selecting(r.id), strings.Fields(r.set), []string{"par_EVCC_chargeTime=0", fmt.Sprint("PIXIT_SECC_CMN_TLS=", r.tls)})
		var files testcert.Files
		if r.tls {
			files = testcert.New(t)
		}
		bench := apart(t, sample{id: r.id, fault: r.fault}, set, files, files)
		var readable atomic.Int64
		bench.Taps["link"].Listen(func(o hal.Observation) {
			if f, _ := v2g.ParseFrame(o.Frame); f.TCP && strings.HasPrefix(string(f.Payload), "\x01\xfe") {
				readable.Add(1)
			}
		})
		o := verdict(t, bench, r.id, settings(t, set...))
		if r.fault == "" && o.Verdict != judge.Pass || r.fault != "" && !strings.Contains(o.Reason, "no close of the TCP connection") {
			t.Errorf("%s: %s", o.Verdict, o.Reason)
		}
		if (readable.Load() == 0) != r.tls {
			t.Errorf("%d messages were readable on the wire", readable.Load())
		}
	})
}

func TestAFailedTLSHandshakeIsInconclusiveAndSaysWhy(t *testing.T) {
	t.Parallel()
	together(t, map[string]string{
		"TC_SECC_DC_VTB_PLCLinkStatus_005": "the TLS handshake failed (x509: certificate signed by unknown authority",
		"TC_EVCC_AC_VTB_PLCLinkStatus_006": "the TLS handshake failed (remote error",
	}, func(t *testing.T, id, want string) {
		set := append(selecting(id), "PIXIT_SECC_CMN_TLS=true", "par_V2G_CommunicationSetup_Timeout=4")
		bench := apart(t, sample{id: id}, set, testcert.New(t), testcert.New(t))
		o := verdict(t, bench, id, settings(t, set...))
		if o.Verdict != judge.Inconc || !strings.Contains(o.Reason, want) {
			t.Errorf("%s: %s", o.Verdict, o.Reason)
		}
	})
}

func TestABenchWithoutIPv6CarriesNoSession(t *testing.T) {
	testnet.Enter(t)
	testnet.IP(t, "link set "+testnet.Tester+" addrgenmode none", "address flush dev "+testnet.Tester)
	if r := open(t, event.SECC, map[string]string{"bench.toml": emulatedLink}); r.About.Has(event.CanV2G) {
		t.Errorf("it can %v", r.About.Can)
	}
}
