package vehicle

import (
	"net/netip"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The vehicle's side of ISO 15118-2.

const (
	searchTime = 2 * time.Second // from a ready link to the first SDP request
	searchWait = 250 * time.Millisecond
	searches   = 50
	thinkTime  = 500 * time.Millisecond // from a response to the next request
	loopTime   = time.Second            // likewise while it charges
	chargeTime = 2 * time.Second        // before a vehicle that declares a pause makes it
)

var (
	noSDP           = Faults.Add("no-sdp", "never looks for the charger with SDP")
	sdpWrongPort    = Faults.Add("wrong-sdp-port", "sends its SDP request to port 15119")
	sdpOverUDP      = Faults.Add("wrong-sdp-transport", "asks for UDP in its SDP request")
	sdpBadSecurity  = Faults.Add("wrong-sdp-security", "puts a reserved security code in its SDP request")
	keepsConnection = Faults.Add("keeps-connection", "does not close its TCP connection after a session")
	staysInC        = Faults.Add("stays-in-c", "does not return to state B when it stops charging")
	restartsAtEnd   = Faults.Add("rematches-after-terminate", "starts a new matching when it has terminated a session")

	slowToStop   = Faults.Habit("slow-to-end-session", "takes 8 s from the end of charging to SessionStopReq")
	pausesIfTold = Faults.Habit("pauses-when-asked", "pauses only when the charger asks it to stop")
	slowToClose  = Faults.Habit("closes-after-5-s", "closes its TCP connection 5 s after a session")
)

// session runs from discovery to the close of the connection.
type session struct {
	timer       device.Timer
	connected   bool
	secure      bool // the connection has TLS
	byContract  bool // it pays with its contract
	id          []byte
	tuple       v2g.Element
	stopping    bool
	started     time.Time // when it began to charge
	askedToStop bool
	// The first stretch of the schedule with no power, if there is one.
	zeroFrom, zeroUntil time.Time
}

// onLinkReady starts discovery, in a vehicle that declares anything which needs it.
func (e *ev) onLinkReady() {
	combined := e.Is("PICS_CMN_CMN_CombinedTesting", "true")
	if !combined && !e.Is("PIXIT_CMN_CMN_CmAmpMap", "true") || e.Has(noSDP) {
		return
	}
	s := &session{id: []byte{0}}
	_, ok := e.OpenSockets(hal.Vehicle, device.Session{
		Discovery: func(_ netip.AddrPort, p v2g.Packet) {
			if res, err := p.SDPResponse(); err == nil && combined && e.session == s && !s.connected {
				e.connect(s, res)
			}
		},
		Message: func(res v2g.Message) {
			if e.session == s && strings.HasPrefix(res.Get("ResponseCode").Text(), "OK") {
				e.onResponse(s, res)
			}
		},
		Closed: func() {},
	})
	if ok {
		e.session = s
		e.Set(&s.timer, e.Pick(0, searchTime), func() { e.search(s, searches) })
	}
}

// endSession forgets the session.
func (e *ev) endSession() {
	if s := e.session; s != nil {
		s.timer.Stop()
		if s.connected && !e.Has(staysInC) {
			e.Drive(stateB)
		}
	}
	e.session = nil
}

func (e *ev) search(s *session, left int) {
	to := v2g.SDPMulticast().Addr
	data := v2g.SDPRequest{TLS: e.Network.Secure(hal.Vehicle), UDP: e.Has(sdpOverUDP)}.Marshal()
	switch {
	case e.Has(sdpWrongPort):
		to = netip.AddrPortFrom(to.Addr(), to.Port()+1)
	case e.Has(sdpBadSecurity):
		data[len(data)-2] = 0x20
	}
	_ = e.Network.SendTo(to, data) // it is sent again
	if left > 1 {
		e.Set(&s.timer, searchWait, func() { e.search(s, left-1) })
	}
}

func (e *ev) connect(s *session, charger v2g.SDPResponse) {
	if e.Network.Connect(charger.Addr, charger.TLS) != nil {
		return
	}
	s.connected, s.secure = true, charger.TLS
	s.timer.Stop()
	protocol := func(id int64, namespace string) v2g.Element {
		return v2g.E("AppProtocol", v2g.V("ProtocolNamespace", namespace), v2g.Int("VersionNumberMajor", 2),
			v2g.Int("VersionNumberMinor", 0), v2g.Int("SchemaID", id), v2g.Int("Priority", id))
	}
	e.Say(v2g.Message{Body: v2g.E("supportedAppProtocolReq", protocol(1, v2g.Namespace), protocol(2, "urn:din:70121:2012:MsgDef"))})
}

// sendRequest sends a request after the vehicle's time to think.
func (e *ev) sendRequest(s *session, name string, content ...v2g.Element) {
	e.sendMessage(s, v2g.NewMessage(s.id, v2g.E(name, content...)))
}

func (e *ev) sendMessage(s *session, req v2g.Message) {
	name, delay := req.Name(), e.Pick(0, thinkTime)
	if name == "ChargingStatusReq" || name == "CurrentDemandReq" {
		delay = e.Pick(thinkTime, loopTime)
	}
	if name == "SessionStopReq" && e.Has(slowToStop) {
		delay = 8 * time.Second
	}
	e.Set(&s.timer, delay, func() { e.Say(req) })
}

func (e *ev) onResponse(s *session, res v2g.Message) {
	finished := res.Get("EVSEProcessing").Text() == "Finished"
	switch name := res.Name(); {
	case name == "supportedAppProtocolRes":
		e.sendRequest(s, "SessionSetupReq", v2g.Bytes("EVCCID", e.MAC[:]))
	case name == "SessionSetupRes":
		s.id = res.SessionID()
		e.sendRequest(s, "ServiceDiscoveryReq")
	case name == "ServiceDiscoveryRes":
		e.sendRequest(s, "PaymentServiceSelectionReq", v2g.V("SelectedPaymentOption", e.choosePayment(s, res)),
			v2g.E("SelectedServiceList", v2g.E("SelectedService", res.Get("ChargeService/ServiceID"))))
	case name == "PaymentServiceSelectionRes" && s.byContract:
		e.showContract(s)
	case name == "PaymentDetailsRes" && s.byContract:
		e.signChallenge(s, res.Get("GenChallenge").Bytes())
	case name == "PaymentServiceSelectionRes", name == "AuthorizationRes" && !finished:
		e.sendRequest(s, "AuthorizationReq")
	case name == "AuthorizationRes", name == "ChargeParameterDiscoveryRes" && !finished:
		e.sendRequest(s, "ChargeParameterDiscoveryReq", e.chargeParameters()...)
	case name == "ChargeParameterDiscoveryRes":
		e.readSchedule(s, res.Get("SAScheduleList/SAScheduleTuple"))
	case name == "CableCheckRes" && !finished:
		e.sendRequest(s, "CableCheckReq", dcStatus)
	case name == "CableCheckRes":
		e.sendRequest(s, "PreChargeReq", dcStatus, targetVoltage, v2g.Physical("EVTargetCurrent", 2, 0, "A"))
	case name == "PreChargeRes":
		e.deliver(s, !e.inZeroPowerEntry(s))
	case name == "PowerDeliveryRes" && s.stopping:
		e.disconnect(s)
	case name == "PowerDeliveryRes", name == "ChargingStatusRes", name == "CurrentDemandRes":
		e.charge(s, res)
	case name == "WeldingDetectionRes":
		e.askToStop(s)
	case name == "SessionStopRes":
		e.onStopped(s)
	}
}

var (
	dcStatus      = v2g.E("DC_EVStatus", v2g.Bool("EVReady", true), v2g.V("EVErrorCode", "NO_ERROR"), v2g.Int("EVRESSSOC", 55))
	targetVoltage = v2g.Physical("EVTargetVoltage", 3612, -1, "V")
)

func (e *ev) chargeParameters() []v2g.Element {
	if e.ac() {
		return []v2g.Element{v2g.V("RequestedEnergyTransferMode", "AC_three_phase_core"), v2g.E("AC_EVChargeParameter",
			v2g.Physical("EAmount", 20, 3, "Wh"), v2g.Physical("EVMaxVoltage", 400, 0, "V"),
			v2g.Physical("EVMaxCurrent", 32, 0, "A"), v2g.Physical("EVMinCurrent", 5, 0, "A"))}
	}
	return []v2g.Element{v2g.V("RequestedEnergyTransferMode", "DC_extended"), v2g.E("DC_EVChargeParameter", dcStatus,
		v2g.Physical("EVMaximumCurrentLimit", 200, 0, "A"), v2g.Physical("EVMaximumVoltageLimit", 408, 0, "V"))}
}

// readSchedule reads a schedule, and takes the first step towards charging.
func (e *ev) readSchedule(s *session, tuple v2g.Element) {
	s.tuple = tuple.Get("SAScheduleTupleID")
	now := e.Clock.Now()
	for _, entry := range tuple.All("PMaxSchedule/PMaxScheduleEntry") {
		seconds, _ := entry.Get("RelativeTimeInterval/start").Int()
		start := now.Add(time.Duration(seconds) * time.Second)
		switch power, _ := entry.Get("PMax").Physical(); {
		case power == 0 && s.zeroFrom.IsZero():
			s.zeroFrom = start
		case power > 0 && !s.zeroFrom.IsZero() && s.zeroUntil.IsZero():
			s.zeroUntil = start
		}
	}
	if e.ac() {
		e.deliver(s, !e.inZeroPowerEntry(s))
		return
	}
	e.Drive(stateC)
	e.sendRequest(s, "CableCheckReq", dcStatus)
}

// inZeroPowerEntry reports whether the schedule has no power for now, and will have later.
func (e *ev) inZeroPowerEntry(s *session) bool {
	now := e.Clock.Now()
	return now.After(s.zeroFrom) && now.Before(s.zeroUntil)
}

func (e *ev) deliver(s *session, start bool) {
	progress := "Stop"
	s.stopping = !start
	if start {
		progress, s.started = "Start", e.Clock.Now()
		e.Drive(stateC)
	}
	e.sendRequest(s, "PowerDeliveryReq", v2g.V("ChargeProgress", progress), s.tuple)
}

func (e *ev) charge(s *session, res v2g.Message) {
	told := res.Get("AC_EVSEStatus/EVSENotification").Text() + res.Get("DC_EVSEStatus/EVSENotification").Text()
	s.askedToStop = told == "StopCharging"
	ownPause := e.declaresPause() && s.zeroUntil.IsZero() && !e.Has(pausesIfTold) && e.Clock.Now().Sub(s.started) >= chargeTime
	switch {
	case s.askedToStop || ownPause || e.inZeroPowerEntry(s):
		e.deliver(s, false)
	case e.ac():
		e.sendRequest(s, "ChargingStatusReq")
	default:
		e.sendRequest(s, "CurrentDemandReq", dcStatus, v2g.Physical("EVTargetCurrent", 25, 0, "A"), v2g.Bool("ChargingComplete", false), targetVoltage)
	}
}

func (e *ev) disconnect(s *session) {
	if !e.Has(staysInC) {
		e.Drive(stateB)
	}
	if e.ac() {
		e.askToStop(s)
	} else {
		e.sendRequest(s, "WeldingDetectionReq", dcStatus)
	}
}

func (e *ev) declaresPause() bool { return e.Is("PIXIT_EVCC_CMN_Pause", "pause") }

// pauses reports whether the session ends in a pause. Like most real vehicles, this one terminates when it is asked to stop.
func (e *ev) pauses(s *session) bool {
	return !s.zeroUntil.IsZero() || e.declaresPause() && (!s.askedToStop || e.Has(pausesIfTold))
}

func (e *ev) askToStop(s *session) {
	ending := "Terminate"
	if e.pauses(s) {
		ending = "Pause"
	}
	e.sendRequest(s, "SessionStopReq", v2g.V("ChargingSession", ending))
}

// onStopped closes the connection, and then pauses or ends the link.
func (e *ev) onStopped(s *session) {
	wake := s.zeroUntil
	if wake.IsZero() {
		wake = e.Clock.Now().Add(e.Seconds("PIXIT_CMN_CMN_WakeUp"))
	}
	delay := e.Pick(0, thinkTime)
	if e.Has(slowToClose) {
		delay = 5*time.Second + 10*time.Millisecond
	}
	e.Set(&s.timer, delay, func() {
		if !e.Has(keepsConnection) {
			_ = e.Network.HangUp() // there is one: the response came on it
		}
		if e.pauses(s) {
			e.fallAsleep(wake)
			return
		}
		e.stop()
		if e.Has(restartsAtEnd) {
			e.startSoon()
		}
	})
}
