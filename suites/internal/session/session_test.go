package session_test

import (
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/pki"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/stimulus"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/internal/session"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// parrot is a device that replays a list of messages.
type parrot struct {
	t       *testing.T
	clock   *sim.Clock
	network *sim.Network
	lines   []v2g.Message
	last    []byte // what a vehicle writes when its lines are used up

	plugAndCharge bool // the profile declares it
	noTLS         bool // and the device, in its discovery, does without TLS
	plain         bool // or a vehicle connects without it after all
}

func (p *parrot) say(msg v2g.Message) {
	data, err := msg.Marshal()
	if err != nil {
		p.t.Fatal(err)
	}
	p.clock.After(20*time.Millisecond, func() { _ = p.network.Write(data) })
}

// vehicle says its next line on each response.
func (p *parrot) vehicle() {
	next := func([]byte) {
		if len(p.lines) > 0 {
			p.say(p.lines[0])
			p.lines = p.lines[1:]
		} else if p.last != nil {
			p.clock.After(20*time.Millisecond, func() { _ = p.network.Write(p.last) })
		}
	}
	_, _ = p.network.Open(hal.Vehicle, hal.Receiver{Data: next, Datagram: func(_ netip.AddrPort, data []byte) {
		packet, _ := v2g.Parse(data)
		res, _ := packet.SDPResponse()
		p.clock.After(0, func() { _ = p.network.Connect(res.Addr, res.TLS && !p.plain) })
		next(nil)
	}})
	p.clock.After(time.Second, func() { _ = p.network.SendTo(v2g.SDPMulticast().Addr, v2g.SDPRequest{TLS: !p.noTLS}.Marshal()) })
}

// charger misses the first search. It answers each request with its next line of that name, or else with the last.
func (p *parrot) charger() {
	var addr netip.AddrPort
	searches, last := 0, map[string]v2g.Message{}
	addr, _ = p.network.Open(hal.Charger, hal.Receiver{
		Datagram: func(from netip.AddrPort, _ []byte) {
			searches++
			if searches > 1 {
				p.clock.After(0, func() {
					_ = p.network.SendTo(from, v2g.SDPResponse{Addr: addr, TLS: p.plugAndCharge && !p.noTLS}.Marshal())
				})
			}
		},
		Data: func(data []byte) {
			packet, _ := v2g.Parse(data)
			name := strings.TrimSuffix(packet.Name(), "Req") + "Res"
			if i := slices.IndexFunc(p.lines, func(m v2g.Message) bool { return m.Name() == name }); i >= 0 {
				last[name] = p.lines[i]
				p.lines = slices.Delete(p.lines, i, i+1)
			}
			if res, ok := last[name]; ok {
				p.say(res)
			}
		},
	})
}

// converse has the tester carry a session with a parrot, and judges that.
func converse(t *testing.T, sut event.SUT, mode string, ending session.Ending, device *parrot) judge.Outcome {
	return playAgainst(t, sut, mode, device, func(t *script.T) {
		if sut == event.EVCC {
			session.AsCharger(t, t.OpenSockets(), t.Now().As("the link"), session.Constant, ending)
		} else {
			session.AsVehicle(t, ending, func() {})
		}
		t.Behaviour()
		t.Assert("session", true, "the session", "", "")
	})
}

// playAgainst plays any behaviour against a parrot, and judges it.
func playAgainst(t *testing.T, sut event.SUT, mode string, device *parrot, behaviour func(*script.T)) judge.Outcome {
	identification := map[bool]string{false: "eIM", true: "pnC"}[device.plugAndCharge]
	p, err := profile.Profile{}.With("PICS_CMN_CMN_ChargingMode="+mode, "PICS_CMN_CMN_IdentificationMode="+identification)
	if err != nil {
		t.Fatal(err)
	}
	clock, linked := sim.NewClock(time.Unix(1e9, 0)), func() bool { return true }
	near, far := sim.NewCable(clock)
	line, own := sim.NewPilotLine(clock), mme.MAC{2, 0, 0, 0, 0, 1}
	network, can := sim.NewNetwork(near, own, linked), []event.Capability{event.CanPilot, event.CanV2G}
	ports := hal.Bench{Clock: clock, Link: near, Pilot: line.Vehicle, Network: network}
	device.t, device.clock, device.network = t, clock, sim.NewNetwork(far, mme.MAC{2, 0, 0, 0, 0, 2}, linked)
	defer device.network.Reset()
	if device.plugAndCharge {
		made := testenv.Must(pki.NewTest())
		credentials := sim.TLS{Clock: clock, Certificate: made.Charger, Roots: made.V2GRoot}
		network.UseTLS(credentials)
		device.network.UseTLS(credentials)
		ports.Contract, can = made.Contract, append(can, event.CanTLS, event.CanContract)
	}
	_ = line.Vehicle.Drive(pilot.Drive{State: pilot.B})
	if sut == event.EVCC {
		ports.Pilot = line.Charger
		device.vehicle()
	} else {
		device.charger()
	}

	row := script.Case{Behaviour: behaviour}
	info := event.Info{SUT: sut, Bench: event.Bench{Stations: []mme.MAC{own}, Can: can}}
	scorer := judge.NewCaseScorer(func(trace judge.Trace) judge.Outcome { return script.Judge(trace, row, info, p) })
	var events []event.Event
	sink := func(e event.Event) { events = append(events, e) }
	tester, captured := stimulus.New(ports, event.NewSource("", "stimulus", sink), 1), event.NewSource("", "capture", sink)
	for _, tap := range []hal.Tap{near, ports.Pilot, network} {
		capture.Record(tap, captured, new(atomic.Int64))
		tap.Listen(func(o hal.Observation) { tester.Hear(capture.Event(o)) })
	}
	err = tester.Case(t.Context(), "session", []string{"capture"}, func() error {
		_, err := script.Play(t.Context(), tester, row, func(*script.T) {}, info, p)
		return err
	})
	captured.Emit(event.Event{Kind: event.KindHeartbeat, Time: tester.Now()})
	var outcomes []judge.Outcome
	for _, e := range events {
		outcomes = append(outcomes, scorer.Add(e)...)
	}
	if err != nil || len(outcomes) != 1 {
		t.Fatalf("%d verdicts, %v", len(outcomes), err)
	}
	return outcomes[0]
}

// firstSession reads the messages of a capture up to its first SessionStopRes, by the side that sent them.
func firstSession(t *testing.T, name string) map[event.SUT][]v2g.Message {
	file, err := os.Open(testenv.Shared(t, "captures/"+name))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	var frames v2g.Reassembler
	lines, over := map[event.SUT][]v2g.Message{}, false
	_, err = capture.Read(file, capture.Options{}, func(e event.Event) error {
		for _, p := range frames.Feed(0, e.Frame.Data) {
			if msg, err := p.Message(); err == nil && !over {
				side := map[bool]event.SUT{true: event.EVCC, false: event.SECC}[strings.HasSuffix(msg.Name(), "Req")]
				lines[side], over = append(lines[side], msg), msg.Name() == "SessionStopRes"
			}
		}
		return nil
	})
	if err != nil || !over {
		t.Fatalf("%s has no whole session: %v", name, err)
	}
	return lines
}

func TestTheTesterGetsThroughWhatRealDevicesSaid(t *testing.T) {
	for name, mode := range map[string]string{
		"bench/dc_pause_with_pilot.pcapng":                 "dC",
		"cars/Audi/Q4_dc-iso2.pcap":                        "dC",
		"cars/BYD/Atto3_iso2-DC.pcap":                      "dC",
		"cars/Audi/Q4_ac_iso2-1.pcap":                      "aC",
		"cars/Skoda/Enyaq_v3.0_enyaq_ac_0.pcap":            "aC",
		"cars/Skoda/Enyaq_v3.0_enyaq-ac-iso-lumissil.pcap": "aC",
	} {
		lines := firstSession(t, name)
		ending := session.Ending(lines[event.EVCC][len(lines[event.EVCC])-1].Get("ChargingSession").Text())
		if mode == "dC" { // some cars skip it, so their charger's answer is missing
			lines[event.SECC] = append(lines[event.SECC], response("WeldingDetection", "OK", dcStatus, v2g.Physical("EVSEPresentVoltage", 0, 0, "V")))
		}
		for sut, said := range lines {
			if o := converse(t, sut, mode, ending, &parrot{lines: said}); o.Verdict != judge.Pass {
				t.Errorf("%s, the %s: %s", name, sut, o.Reason)
			}
		}
	}
}

var dcStatus = v2g.E("DC_EVSEStatus", v2g.Int("NotificationMaxDelay", 0), v2g.V("EVSENotification", "None"), v2g.V("EVSEStatusCode", "EVSE_Ready"))

func response(name, code string, content ...v2g.Element) v2g.Message {
	return v2g.NewMessage([]byte{1}, v2g.E(name+"Res", v2g.V("ResponseCode", code)).With(content...))
}

func offer(namespace string) v2g.Message {
	return v2g.Message{Body: v2g.E("supportedAppProtocolReq", v2g.E("AppProtocol", v2g.V("ProtocolNamespace", namespace),
		v2g.Int("VersionNumberMajor", 2), v2g.Int("VersionNumberMinor", 0), v2g.Int("SchemaID", 1), v2g.Int("Priority", 1)))}
}

func request(name string, content ...v2g.Element) v2g.Message {
	return v2g.NewMessage([]byte{1}, v2g.E(name, content...))
}

// The vehicle never sends a FIN, as one does that waits for the answer to its close_notify.
func TestATLSAlertClosesTheConnection(t *testing.T) {
	record := func(kind byte) []byte { return append([]byte{kind, 3, 3, 0, 48}, make([]byte, 48)...) }
	const alert, data = 21, 23
	for name, c := range map[string]struct {
		last []byte
		want judge.Verdict
	}{
		"an alert":            {record(alert), judge.Pass},
		"data, then an alert": {append(record(data), record(alert)...), judge.Pass},
		"data alone":          {record(data), judge.Fail},
		"a record cut short":  {record(data)[:9], judge.Fail},
	} {
		device := &parrot{lines: []v2g.Message{offer(v2g.Namespace), request("SessionStopReq", v2g.V("ChargingSession", "Terminate"))}, last: c.last}
		o := playAgainst(t, event.EVCC, "aC", device, func(t *script.T) {
			served := session.AsCharger(t, t.OpenSockets(), t.Now().As("the link"), session.Constant, session.Terminate)
			t.Behaviour()
			session.Closes(t, served.End)
			t.HangUp()
		})
		if o.Verdict != c.want {
			t.Errorf("%s: %s (%s), want %s", name, o.Verdict, o.Reason, c.want)
		}
	}
}

var agreed = v2g.Message{Body: v2g.E("supportedAppProtocolRes", v2g.V("ResponseCode", "OK_SuccessfulNegotiation"))}

func upToAuthorization(payment, mode string) []v2g.Message {
	return []v2g.Message{agreed, response("SessionSetup", "OK", v2g.V("EVSEID", "ZZ00000")),
		response("ServiceDiscovery", "OK", v2g.E("PaymentOptionList", v2g.V("PaymentOption", payment)), v2g.E("ChargeService",
			v2g.Int("ServiceID", 1), v2g.V("ServiceCategory", "EVCharging"), v2g.Bool("FreeService", true),
			v2g.E("SupportedEnergyTransferMode", v2g.V("EnergyTransferMode", mode)))),
		response("PaymentServiceSelection", "OK"), response("Authorization", "OK", v2g.V("EVSEProcessing", "Ongoing"))}
}

func TestASessionThatGoesWrongIsInconclusiveAndSaysWhy(t *testing.T) {
	chain := v2g.E("ContractSignatureCertChain", v2g.Bytes("Certificate", []byte{1}))
	for sut, rows := range map[event.SUT]map[string][]v2g.Message{
		event.EVCC: {
			"does not offer ISO 15118-2:2014":          {offer("urn:din:70121:2012:MsgDef")},
			"no V2G request within 60 s":               {offer(v2g.Namespace)},
			"with Terminate, and the case needs Pause": {offer(v2g.Namespace), request("SessionStopReq", v2g.V("ChargingSession", "Terminate"))},
			"PaymentDetailsReq, which has no place":    {offer(v2g.Namespace), request("PaymentDetailsReq", v2g.V("eMAID", "DE1ABCD2EF357A"), chain)},
		},
		event.SECC: {
			"no SessionSetupRes within 6 s":                 {agreed},
			"with SessionSetupRes (FAILED)":                 {agreed, response("SessionSetup", "FAILED", v2g.V("EVSEID", "ZZ00000"))},
			"offers DC_extended, and the profile calls for": upToAuthorization("ExternalPayment", "DC_extended"),
			"offers Contract, and the profile calls for":    upToAuthorization("Contract", "AC_single_phase_core"),
			"no finished AuthorizationRes within 120 s":     upToAuthorization("ExternalPayment", "AC_single_phase_core"),
		},
	} {
		for want, lines := range rows {
			if o := converse(t, sut, "aC", session.Pause, &parrot{lines: lines}); o.Verdict != judge.Inconc || !strings.Contains(o.Reason, want) {
				t.Errorf("got %s (%s), want %q", o.Verdict, o.Reason, want)
			}
		}
	}
}

func TestPlugAndChargeNeverFallsBackToExternalIdentification(t *testing.T) {
	saying := func(lines ...v2g.Message) *parrot {
		return &parrot{lines: append([]v2g.Message{offer(v2g.Namespace)}, lines...)}
	}
	details := request("PaymentDetailsReq", v2g.V("eMAID", "DE1ABCD2EF357A"), v2g.E("ContractSignatureCertChain", v2g.Bytes("Certificate", []byte{1})))
	install := request("CertificateInstallationReq", v2g.V("Id", "a"), v2g.Bytes("OEMProvisioningCert", []byte{1}),
		v2g.E("ListOfRootCertificateIDs", v2g.E("RootCertificateID", v2g.V("X509IssuerName", "root"), v2g.Int("X509SerialNumber", 1))))
	challenged := response("PaymentDetails", "OK", v2g.Bytes("GenChallenge", make([]byte, 16)), v2g.Int("EVSETimeStamp", 0))
	for sut, rows := range map[event.SUT]map[string]*parrot{
		event.EVCC: {
			"SDP request asks for no TLS":         {noTLS: true},
			"connection has no TLS":               {plain: true, lines: saying().lines},
			"came before any PaymentDetailsReq":   saying(request("AuthorizationReq")),
			"before its contract was authorised":  saying(request("SessionStopReq", v2g.V("ChargingSession", "Pause"))),
			"contract certificate cannot be used": saying(details),
			"the tester installs no certificates": saying(install),
		},
		event.SECC: {
			"SDP response offers no TLS":                        {noTLS: true},
			"offers ExternalPayment, and the profile calls for": {lines: upToAuthorization("ExternalPayment", "AC_single_phase_core")},
			"no finished AuthorizationRes within 120 s":         {lines: append(upToAuthorization("Contract", "AC_single_phase_core"), challenged)},
		},
	} {
		for want, device := range rows {
			device.plugAndCharge = true
			if o := converse(t, sut, "aC", session.Pause, device); o.Verdict != judge.Inconc || !strings.Contains(o.Reason, want) {
				t.Errorf("got %s (%s), want %q", o.Verdict, o.Reason, want)
			}
		}
	}
}
