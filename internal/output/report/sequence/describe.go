package sequence

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// describe gives the rows of an event, without their times. It prints no key, and no data of a step.
func (t *Trace) describe(e *event.Event) []Row {
	switch {
	case e.Kind == event.KindFrame:
		return t.management(e.Frame)
	case e.Kind == event.KindV2G:
		return t.traffic(e.Frame)
	case e.Kind == event.KindClearText:
		return t.decrypted(e.Frame)
	case e.Kind == event.KindPilot && e.Pilot != nil:
		return t.pilot(*e.Pilot)
	case e.Kind == event.KindProximity && e.Proximity != nil && math.Abs(e.Proximity.Ohms-t.ohms) > t.ohms/10:
		t.ohms = e.Proximity.Ohms
		if t.ohms == 0 {
			return bench("plug out", "")
		}
		return bench("plug in", fmt.Sprintf("%.0f Ω", t.ohms))
	case e.Kind == event.KindAction && e.Action != nil:
		return bench(e.Action.Name, join(map[bool]string{true: "ok", false: "not ok"}[e.Action.OK], e.Action.Detail, e.Action.Error))
	case e.Kind == event.KindStep && e.Step != nil:
		return step(e.Step)
	case e.Kind == event.KindCase && e.Bound != nil && e.Bound.Phase != event.Finished:
		return []Row{{Kind: Phase, Name: string(e.Bound.Phase), Detail: e.Bound.Reason}}
	case e.Kind == event.KindLoss:
		return bench("capture lost data", e.Note)
	case e.Kind == event.KindClock && e.Clock != nil && e.Clock.Step != 0:
		return bench("the clock steps", "by "+judge.Span(e.Clock.Step))
	}
	return nil
}

func bench(name, detail string) []Row { return []Row{{Kind: Bench, Name: name, Detail: detail}} }

// step shows what the tester did where capture does not.
func step(s *event.Step) []Row {
	switch {
	case s.Error != "":
		return bench("the tester's step failed", join(string(s.Op), s.Error))
	case s.Done:
	case s.Op == event.OpPilot:
		return []Row{{Kind: Bench, Name: "the tester sets " + s.Drive.String(), drive: &s.Drive}}
	case s.Op == event.OpEquipment:
		return bench("the tester asks for "+s.Name, "")
	case s.Op == event.OpPlug:
		return bench("the plug is taken as inserted", "")
	}
	return nil
}

// pilot gives a row for a reading that differs from the last by more than noise.
func (t *Trace) pilot(r pilot.Reading) []Row {
	if t.reading.Alike(r) {
		return nil
	}
	t.reading = r
	return []Row{{Kind: Pilot, Name: r.String(), Reading: &r}}
}

// otherFrames names the management frames that play no part in matching.
const otherFrames = "other modem traffic"

func (t *Trace) management(captured event.Frame) []Row {
	f, err := mme.Parse(captured.Data)
	if err != nil {
		return []Row{{Kind: Modem, Name: "unreadable frame", Detail: err.Error(), polled: true, src: f.Src, dst: f.Dst}}
	}
	if reading, ok := f.Pilot(); ok {
		return t.pilot(reading)
	}
	r := Row{Kind: Modem, Name: f.Type.String(), data: captured.Data, src: f.Src, dst: f.Dst}
	if captured.NoDestination {
		r.dst = mme.MAC{}
	}
	switch up, report := f.Linked(); {
	case f.Type.SLAC() && f.Dst != mme.LocalModem:
		r.Kind, r.Side, r.Detail = SLAC, judge.Sender(f.Type), particulars(f)
	case report:
		r.Name, r.Detail, r.polled, r.data = "link report", map[bool]string{true: "link up", false: "no link"}[up], true, nil
	case f.Type == mme.LinkStatusReq, f.Type == mme.LumissilLinkReq, f.Type == mme.NwStatsReq:
		return nil // the report that answers it stands for both
	case f.Type == mme.AttenProfileInd:
		r.polled = true
	case f.Type != mme.SetKeyReq && f.Type != mme.SetKeyCnf && !f.Type.SLAC():
		r.Name, r.polled, r.data = otherFrames, true, nil
	}
	return []Row{r}
}

// particulars tells what sets a SLAC message apart: its result, and any field that is not as prescribed.
func particulars(f mme.Frame) string {
	var parts []string
	switch f.Type {
	case mme.MnbcSoundInd:
		if n, ok := mme.Count.Get(f); ok {
			parts = append(parts, fmt.Sprint(n))
		}
	case mme.AttenCharInd:
		if groups := mme.Attenuation.Of(f); len(groups) > 0 {
			parts = append(parts, fmt.Sprintf("%.1f dB", Mean(groups)))
		}
	case mme.ValidateReq:
		if timer := mme.Timer.Of(f); timer > 0 {
			parts = append(parts, fmt.Sprintf("window %d ms", (timer+1)*100))
		}
	case mme.ValidateCnf:
		results := map[int]string{mme.NotReady: "not ready", mme.Ready: "ready", mme.Failure: "failure", mme.NotRequired: "not required",
			mme.Success: fmt.Sprintf("toggles: %d", mme.ToggleNum.Of(f))}
		if n, ok := mme.Result.Get(f); ok {
			parts = append(parts, cmp.Or(results[n], fmt.Sprintf("result=%d", n)))
		}
	}
	for _, want := range f.Type.Fixed() {
		if got, ok := f.Lookup(want); ok && !f.Has(want) {
			const longest = 6 // bytes; more could hold a key
			if len(got.Bytes()) > longest {
				parts = append(parts, got.Name()+"≠0")
			} else {
				parts = append(parts, got.Name()+"="+got.String())
			}
		}
	}
	if missing := f.Missing(); missing > 0 {
		parts = append(parts, fmt.Sprintf("%d bytes short", missing))
	}
	return join(parts...)
}

// Mean is the average of an attenuation profile, in dB.
func Mean(groups []byte) float64 {
	sum := 0
	for _, dB := range groups {
		sum += int(dB)
	}
	return float64(sum) / float64(len(groups))
}

const tcpOpen = "TCP open"

func (t *Trace) traffic(captured event.Frame) (rows []Row) {
	f, ok := v2g.ParseFrame(captured.Data)
	if !ok {
		return nil
	}
	if f.Flags&(v2g.SYN|v2g.ACK) == v2g.SYN {
		rows = append(rows, Row{Kind: V2G, Side: judge.EV, Name: tcpOpen})
	}
	for _, p := range t.packets.Feed(captured.Number, captured.Data) {
		rows = append(rows, packet(p.Packet))
	}
	if f.Flags&v2g.RST != 0 {
		rows = append(rows, Row{Kind: V2G, Name: "TCP reset"})
	} else if f.Flags&v2g.FIN != 0 {
		rows = append(rows, Row{Kind: V2G, Name: "TCP close"})
	}
	for i := range rows {
		rows[i].src, rows[i].dst = f.Src.MAC, f.Dst.MAC
	}
	return rows
}

// decrypted reads the tester's own copy of a TLS connection.
func (t *Trace) decrypted(captured event.Frame) (rows []Row) {
	if t.clearText[captured.Direction] == nil {
		t.clearText[captured.Direction] = new(v2g.Splitter)
	}
	packets, err := t.clearText[captured.Direction].Feed(captured.Data)
	if err != nil { // the next connection starts afresh
		delete(t.clearText, captured.Direction)
	}
	for _, p := range packets {
		rows = append(rows, packet(p))
	}
	return rows
}

func packet(p v2g.Packet) Row {
	r := Row{Kind: V2G, Name: p.Name(), polled: p.Kind == v2g.KindTLS}
	switch {
	case p.Kind == v2g.KindSDPReq, strings.HasSuffix(r.Name, "Req"):
		r.Side = judge.EV
	case p.Kind == v2g.KindSDPRes, strings.HasSuffix(r.Name, "Res"):
		r.Side = judge.EVSE
	}
	if request, err := p.SDPRequest(); err == nil && request.TLS {
		r.Detail = "TLS"
	} else if response, err := p.SDPResponse(); err == nil && response.TLS {
		r.Detail = "TLS"
	} else if m, err := p.Message(); err == nil {
		// These tell a pause from an end, and a resumed session from a new one.
		r.Detail = join(m.Get("ChargingSession").Text(), m.Get("ChargeProgress").Text())
		if code := m.Get("ResponseCode").Text(); code != "OK" {
			r.Detail = join(r.Detail, code)
		}
	}
	return r
}
