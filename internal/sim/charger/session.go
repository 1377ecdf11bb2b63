package charger

import (
	"net/netip"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/pilot"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The charger's side of ISO 15118-2.

const (
	answerTime = 200 * time.Millisecond // within the tightest timeout of ISO 15118-2
	closeWait  = 2 * time.Second        // for the vehicle to close the connection first
	cableTests = 3                      // requests that the cable check lasts
)

var (
	silentSDP       = Faults.Add("silent-sdp", "never answers an SDP request")
	sdpOverUDP      = Faults.Add("wrong-sdp-transport", "announces UDP in its SDP response")
	sdpNoAddress    = Faults.Add("wrong-sdp-address", "announces the unspecified address in its SDP response")
	sdpBadSecurity  = Faults.Add("wrong-sdp-security", "puts a reserved security code in its SDP response")
	keepsConnection = Faults.Add("keeps-connection", "does not close its TCP connection after a session")
)

// session is the charger's IP stack on one link, from its start or from a wake-up.
type session struct {
	addr     netip.AddrPort
	id       []byte    // nil until a vehicle has set the session up
	ending   string    // set by SessionStopReq
	secure   bool      // the charger has announced TLS
	contract *contract // nil unless the vehicle has chosen to pay with one
	tests    int
	voltage  v2g.Element
	timer    device.Timer
}

// serve starts to wait for a session.
func (e *evse) serve() {
	s := &session{voltage: v2g.Physical("", 0, 0, "V")}
	current := func() bool { return e.session == s }
	addr, ok := e.OpenSockets(hal.Charger, device.Session{
		Discovery: func(from netip.AddrPort, p v2g.Packet) {
			if req, err := p.SDPRequest(); err == nil && current() && !e.Has(silentSDP) {
				e.After(e.Pick(0, answerTime), func() { _ = e.Network.SendTo(from, e.announcement(s, req)) })
			}
		},
		Message: func(req v2g.Message) {
			if current() {
				e.Set(&s.timer, e.Pick(0, answerTime), func() { e.answer(s, req) })
			}
		},
		Closed: func() {
			if current() && s.ending != "" {
				e.Set(&s.timer, e.Pick(0, answerTime), func() { e.finish(s) })
			}
		},
	})
	if ok {
		s.addr, e.session = addr, s
	}
}

// stopServing forgets the session, and any pause.
func (e *evse) stopServing() {
	if e.session != nil {
		e.session.timer.Stop()
	}
	if e.pause != nil {
		e.pause.timer.Stop()
		e.pause.rejoin.Stop()
	}
	e.session, e.pause = nil, nil
}

func (e *evse) inSession() bool { return e.session != nil && e.session.id != nil }

func (e *evse) announcement(s *session, req v2g.SDPRequest) []byte {
	s.secure = req.TLS && e.Network.Secure(hal.Charger)
	res := v2g.SDPResponse{Addr: s.addr, TLS: s.secure, UDP: e.Has(sdpOverUDP)}
	if e.Has(sdpNoAddress) {
		res.Addr = netip.AddrPortFrom(netip.IPv6Unspecified(), s.addr.Port())
	}
	data := res.Marshal()
	if e.Has(sdpBadSecurity) {
		data[len(data)-2] = 0x20
	}
	return data
}

func (e *evse) answer(s *session, req v2g.Message) {
	if req.Name() == "supportedAppProtocolReq" {
		e.Say(v2g.Message{Body: negotiate(req)})
		return
	}
	if req.Name() == "SessionSetupReq" {
		s.id, s.contract = e.Random(8), nil
	}
	code, content := e.respond(s, req)
	if req.Name() != "SessionSetupReq" && string(req.SessionID()) != string(s.id) {
		code = "FAILED_UnknownSession"
	}
	if code != "" {
		e.Say(v2g.NewMessage(s.id, v2g.E(strings.TrimSuffix(req.Name(), "Req")+"Res", v2g.V("ResponseCode", code)).With(content...)))
	}
	if s.ending != "" {
		e.Set(&s.timer, closeWait, func() { e.finish(s) })
	}
}

func negotiate(req v2g.Message) v2g.Element {
	for _, p := range req.Body.All("AppProtocol") {
		if p.Get("ProtocolNamespace").Text() == v2g.Namespace {
			return v2g.E("supportedAppProtocolRes", v2g.V("ResponseCode", "OK_SuccessfulNegotiation"), p.Get("SchemaID"))
		}
	}
	return v2g.E("supportedAppProtocolRes", v2g.V("ResponseCode", "Failed_NoNegotiation"))
}

// respond gives a request's response code and the rest of the response. The code is "" for one that the charger does not know.
func (e *evse) respond(s *session, req v2g.Message) (code string, content []v2g.Element) {
	ok := func(content ...v2g.Element) (string, []v2g.Element) { return "OK", content }
	id, tuple := v2g.V("EVSEID", "ZZ*REF*E1"), v2g.Int("SAScheduleTupleID", 7)
	if target := req.Get("EVTargetVoltage"); target.Exists() {
		s.voltage = target
	}
	present := v2g.E("EVSEPresentVoltage", s.voltage.Children()...)
	closed := e.line.State == pilot.C || e.line.State == pilot.D

	switch req.Name() {
	case "SessionSetupReq":
		return "OK_NewSessionEstablished", []v2g.Element{id}
	case "ServiceDiscoveryReq":
		return ok(e.paymentOptions(s), e.service())
	case "PaymentServiceSelectionReq":
		return e.selectPayment(s, req.Get("SelectedPaymentOption").Text()), nil
	case "PaymentDetailsReq":
		return e.takeContract(s, req)
	case "AuthorizationReq":
		if code := e.checkSignature(s, req); code != "OK" {
			return code, []v2g.Element{processing(true)}
		}
		return ok(processing(e.authorised && e.line.Oscillating()))
	case "ChargeParameterDiscoveryReq":
		entry := v2g.E("PMaxScheduleEntry", v2g.E("RelativeTimeInterval", v2g.Int("start", 0), v2g.Int("duration", 86400)),
			v2g.Physical("PMax", 22, 3, "W"))
		return ok(processing(true), v2g.E("SAScheduleList", v2g.E("SAScheduleTuple", tuple, v2g.E("PMaxSchedule", entry))), e.limits())
	case "CableCheckReq":
		s.tests++
		return ok(e.status(), processing(closed && s.tests >= cableTests))
	case "PreChargeReq", "WeldingDetectionReq":
		return ok(e.status(), present)
	case "PowerDeliveryReq":
		switch {
		case req.Get("SAScheduleTupleID").Text() != tuple.Text():
			return "FAILED_TariffSelectionInvalid", []v2g.Element{e.status()}
		case req.Get("ChargeProgress").Text() == "Start" && !closed:
			return "FAILED_ContactorError", []v2g.Element{e.status()}
		}
		return ok(e.status())
	case "ChargingStatusReq":
		return ok(id, tuple, e.status())
	case "CurrentDemandReq":
		return ok(e.status(), present, v2g.Physical("EVSEPresentCurrent", 0, 0, "A"), v2g.Bool("EVSECurrentLimitAchieved", false),
			v2g.Bool("EVSEVoltageLimitAchieved", false), v2g.Bool("EVSEPowerLimitAchieved", false), id, tuple)
	case "SessionStopReq":
		s.ending = req.Get("ChargingSession").Text()
		return ok()
	}
	return "", nil
}

func processing(finished bool) v2g.Element {
	if finished {
		return v2g.V("EVSEProcessing", "Finished")
	}
	return v2g.V("EVSEProcessing", "Ongoing")
}

func (e *evse) service() v2g.Element {
	mode := "DC_extended"
	if e.ac() {
		mode = "AC_single_phase_core"
	}
	return v2g.E("ChargeService", v2g.Int("ServiceID", 1), v2g.V("ServiceCategory", "EVCharging"), v2g.Bool("FreeService", false),
		v2g.E("SupportedEnergyTransferMode", v2g.V("EnergyTransferMode", mode)))
}

func (e *evse) status() v2g.Element {
	common := []v2g.Element{v2g.Int("NotificationMaxDelay", 0), v2g.V("EVSENotification", "None")}
	if e.ac() {
		return v2g.E("AC_EVSEStatus", common...).With(v2g.Bool("RCD", false))
	}
	return v2g.E("DC_EVSEStatus", common...).With(v2g.V("EVSEStatusCode", "EVSE_Ready"))
}

func (e *evse) limits() v2g.Element {
	if e.ac() {
		return v2g.E("AC_EVSEChargeParameter", e.status(), v2g.Physical("EVSENominalVoltage", 230, 0, "V"), v2g.Physical("EVSEMaxCurrent", 32, 0, "A"))
	}
	return v2g.E("DC_EVSEChargeParameter", e.status(), v2g.Physical("EVSEMaximumCurrentLimit", 125, 0, "A"),
		v2g.Physical("EVSEMaximumPowerLimit", 50, 3, "W"), v2g.Physical("EVSEMaximumVoltageLimit", 500, 0, "V"),
		v2g.Physical("EVSEMinimumCurrentLimit", 0, 0, "A"), v2g.Physical("EVSEMinimumVoltageLimit", 150, 0, "V"),
		v2g.Physical("EVSEPeakCurrentRipple", 2, 0, "A"))
}

// finish closes the connection, and pauses or ends the link as the vehicle asked.
func (e *evse) finish(s *session) {
	if !e.Has(keepsConnection) {
		_ = e.Network.HangUp() // there is one: the request came on it
	}
	e.session = nil
	if s.ending == "Pause" && e.Is("PICS_SECC_CMN_Pause", "true") {
		e.Set(&e.sequence, e.Pick(0, time.Second), e.fallAsleep)
		return
	}
	e.leave()
	e.sequence.Stop()
	e.Drive(steady)
}
