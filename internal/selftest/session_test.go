package selftest

import (
	"bytes"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

func eachSessionCase(t *testing.T, test func(*testing.T, Line)) {
	eachCase(t, func(t *testing.T, l Line) {
		if slices.Contains(choice(t, l.trial("")).Needs, event.CanV2G) {
			test(t, l)
		}
	})
}

func TestAVehicleIsAskedToStopOnlyIfItDoesNotPauseByItself(t *testing.T) {
	for _, c := range []struct {
		fault, wait string
		asked       bool
		want        judge.Verdict
		reason      string
	}{
		{"", "120", false, judge.Pass, ""},
		{"pauses-when-asked", "120", true, judge.Pass, ""},
		{"", "0.5", true, judge.Inconc, "did not pause by itself within 500 ms (par_EVCC_waitForPause)"},
	} {
		trial := trialOf("EVCC_AC_VTB_PLCLinkStatus_001", c.fault, "par_EVCC_waitForPause="+c.wait)
		expectVerdict(t, trial, c.want, c.reason)
		var frames v2g.Reassembler
		asked := false
		for _, e := range recorded(t, trial) {
			for _, p := range frames.Feed(0, e.Frame.Data) {
				msg, _ := p.Message()
				asked = asked || msg.Get("AC_EVSEStatus/EVSENotification").Text() == "StopCharging"
			}
		}
		if asked != c.asked {
			t.Errorf("%+v: asked to stop: %v", c, asked)
		}
	}
}

func TestTheTimeToCloseCitesNoRequirement(t *testing.T) {
	for _, id := range []string{"SECC_DC_VTB_PLCLinkStatus_005", "EVCC_DC_VTB_PLCLinkStatus_003"} {
		o := judged(t, trialOf(id, "keeps-connection"))
		i := slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Verdict == judge.Fail })
		if i < 0 || !strings.Contains(o.Reason, "no close of the TCP connection within 10 s") || len(o.Findings[i].Requirements) > 0 {
			t.Errorf("%s: %+v", id, o.Findings)
		}
	}
}

func TestSessionsAreJudgedFromCapture(t *testing.T) {
	eachSessionCase(t, func(t *testing.T, l Line) {
		events := recorded(t, l.trial(""))
		sent := 0
		for i, e := range events {
			f, _ := v2g.ParseFrame(e.Frame.Data)
			if len(f.Payload) == 0 || e.Frame.Direction != event.Out {
				continue
			}
			sent++
			if sent%5 != 1 {
				continue
			}
			altered := slices.Clone(events)
			altered[i].Frame.Data = bytes.Clone(e.Frame.Data)
			altered[i].Frame.Data[len(e.Frame.Data)-1] ^= 0x10
			if o := scored(t, altered); o.Verdict != judge.Inconc || !strings.Contains(o.Reason, "went out wrong") {
				t.Errorf("with frame %d altered: %v, %s", e.Frame.Number, o.Verdict, o.Reason)
			}
		}
		unheard := without(events, func(e event.Event) bool { return e.Kind == event.KindV2G && e.Frame.Direction == event.In })
		if scored(t, resequenced(unheard)).Verdict == judge.Pass {
			t.Error("passes with none of the device's packets")
		}
	})
}

func TestTheTesterAsksForNoPowerAndReportsNoCurrent(t *testing.T) {
	eachSessionCase(t, func(t *testing.T, l Line) {
		var frames v2g.Reassembler
		for _, e := range recorded(t, l.trial("")) {
			for _, p := range frames.Feed(0, e.Frame.Data) {
				msg, _ := p.Message()
				for _, path := range []string{"EVTargetCurrent", "EVSEPresentCurrent", "AC_EVChargeParameter/EAmount",
					"ChargingProfile/ProfileEntry/ChargingProfileEntryMaxPower"} {
					if value, _ := msg.Get(path).Physical(); value != 0 && e.Frame.Direction == event.Out {
						t.Errorf("%s has %s = %v", msg.Name(), path, value)
					}
				}
			}
		}
	})
}

func TestTsharkReadsASimulatedSession(t *testing.T) {
	tshark := testenv.Tool(t, "tshark")
	lines := plan()
	l := lines[slices.IndexFunc(lines, func(l Line) bool { return l.ID == "TC_SECC_DC_VTB_PLCLinkStatus_006" })]
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	err, frames := w.WriteFileHeader(1<<16, layers.LinkTypeEthernet), 0
	for _, e := range recorded(t, l.trial("")) {
		if size := len(e.Frame.Data); e.Kind == event.KindV2G && err == nil {
			frames++
			err = w.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(0, e.Time), CaptureLength: size, Length: size}, e.Frame.Data)
		}
	}
	read := exec.Command(tshark, "-r", "-", "-o", "tcp.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-T", "fields", "-e", "frame.number",
		"-Y", "udp.checksum.status == 1 || tcp.checksum.status == 1 && !tcp.analysis.flags")
	read.Stdin = &file
	out, readErr := read.Output()
	if good := bytes.Count(out, []byte("\n")); err != nil || readErr != nil || good != frames || frames < 50 {
		t.Errorf("tshark finds %d of %d frames flawless (%v, %v)", good, frames, err, readErr)
	}
}
