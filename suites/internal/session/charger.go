package session

import (
	"fmt"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/pilot"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The timers of a schedule.
const (
	ZeroPowerTime script.Timer = "par_SECC_Pmax0W"
	firstEntry    script.Timer = "par_SECC_PmaxFirstEntry"
	chargeTime    script.Timer = "par_EVCC_chargeTime"
	waitForPause  script.Timer = "par_EVCC_waitForPause"
)

const (
	evseID = "ZZ*TST*E1"
	// closingTime is how long an AC vehicle gets to show state C before the tester answers its start anyway.
	closingTime = 1500 * time.Millisecond
	// shutDownAfter is how long a DC vehicle may pass over the request to stop before the status says so too.
	shutDownAfter = 10 * time.Second
	day           = 86400
)

var (
	sequenceTimeout = within("V2G_SECC_Sequence_Timeout", time.Minute)
	sessionTimeout  = within("V2G/session", 3*time.Minute)
)

// Schedule is what the tester offers a vehicle. The values are those of PICS_EVCC_CMN_PmaxSchedulewithZeroPow.
type Schedule string

// The schedules.
const (
	Constant   Schedule = "none_"              // the same power all day
	ZeroFirst  Schedule = "sleepWithoutCharge" // 0 W, then power
	ZeroSecond Schedule = "sleepAfterCharge"   // power, 0 W, then power again
)

// Served is a session that a vehicle has ended.
type Served struct {
	End
	Offered  script.Mark   // the schedule
	ZeroEnds time.Duration // when its 0 W entry ends after that; zero if it has none
}

// charger is the tester in a session with a vehicle.
type charger struct {
	*script.T
	id       []byte
	schedule Schedule
	patience time.Duration // how long the vehicle may charge before the tester asks it to stop
	offered  script.Mark   // when the vehicle got it
	started  *script.Mark  // when the vehicle began to charge
	charged  time.Duration // from then to its last request
	voltage  v2g.Element   // what it last asked for
	contract contract
}

// AsCharger answers a vehicle, from discovery on, until it ends the session in the expected way.
// The tester's sockets must have been open, at addr, since before the link came up.
func AsCharger(t *script.T, addr netip.AddrPort, linked script.Mark, schedule Schedule, ending Ending) Served {
	t.Stage("V2G session")
	t.Allow(script.State(pilot.B), script.State(pilot.C), script.State(pilot.D))
	c := &charger{T: t, id: t.Random(8), schedule: schedule, patience: t.Time(chargeTime)}
	// Most vehicles terminate when they are asked to stop, so a pause must be their own doing. An earlier edition asked at once.
	if ending == Pause && schedule == Constant && !t.Earlier() {
		c.patience = t.Time(waitForPause)
	}
	longest := within(sessionTimeout.Rule, sessionTimeout.Max+c.zeroStarts()+c.patience)
	last, limit := linked, t.Max(setupTimeout)
	for {
		p, ok := t.Receive(last, limit.Max)
		switch {
		case !ok:
			t.Overdue("V2G request", limit, last.As(last.What+t.Trouble()))
		case p.Since(linked) > longest.Max:
			t.Overdue("SessionStopReq", longest, linked)
		case p.Kind == v2g.KindSDPReq:
			res := v2g.SDPResponse{Addr: addr, TLS: checkRequest(t, p).TLS && t.Can(event.CanTLS)}
			c.needTLS(res.TLS, "the vehicle's SDP request asks for no TLS", p.Mark)
			last = t.SendDatagram(p.From, res.Marshal()).Mark
		case p.Kind == v2g.KindHandshakeReq:
			c.needTLS(p.Encrypted(), "the vehicle's connection has no TLS", p.Mark)
			last, limit = c.negotiate(p), sequenceTimeout
		case p.Kind != v2g.KindSDPRes:
			req := decode(t, p)
			last = c.write(c.answer(req, p.Mark))
			switch req.Name() {
			case "ChargeParameterDiscoveryReq":
				c.offered = last
			case "SessionStopReq":
				if got := Ending(req.Get("ChargingSession").Text()); got != ending {
					t.Fail("V2G/ending", fmt.Sprintf("the vehicle ended its session with %s, and the case needs %s%s", got, ending, c.noOwnPause(ending)), p.Mark)
				}
				return c.served(End{last, p.Mark})
			}
		}
	}
}

func (c *charger) write(res v2g.Element) script.Mark { return c.Write(v2g.NewMessage(c.id, res)) }

// noOwnPause explains, as the end of a sentence, that the tester gave up waiting for a pause. It is "" if it did not.
func (c *charger) noOwnPause(wanted Ending) string {
	if wanted != Pause || !c.stopping(0) {
		return ""
	}
	return fmt.Sprintf(": it did not pause by itself within %s (%s), and was asked to stop", judge.Span(c.patience), waitForPause)
}

func (c *charger) served(end End) Served {
	if c.schedule == Constant {
		return Served{End: end}
	}
	if c.offered == (script.Mark{}) {
		c.Fail("V2G/ending", "the vehicle ended its session before it had asked for a schedule", end.request)
	}
	return Served{end, c.offered, c.zeroStarts() + c.whole(ZeroPowerTime)}
}

func (c *charger) negotiate(p script.Packet) script.Mark {
	var offered []string
	for _, protocol := range decode(c.T, p).Body.All("AppProtocol") {
		name := protocol.Get("ProtocolNamespace").Text()
		if name == v2g.Namespace && protocol.Get("VersionNumberMajor").Text() == "2" {
			return c.Write(v2g.Message{Body: v2g.E("supportedAppProtocolRes", v2g.V("ResponseCode", "OK_SuccessfulNegotiation"), protocol.Get("SchemaID"))})
		}
		offered = append(offered, name)
	}
	c.Write(v2g.Message{Body: v2g.E("supportedAppProtocolRes", v2g.V("ResponseCode", "Failed_NoNegotiation"))})
	c.Fail("V2G/protocol", fmt.Sprintf("the vehicle does not offer ISO 15118-2:2014, only %q", offered), p.Mark)
	return script.Mark{}
}

// answer gives the response to any request of a session. With external identification they may come in any order.
func (c *charger) answer(req v2g.Message, at script.Mark) v2g.Element {
	if !c.Is(script.EIM) {
		if res := c.checkContract(req, at); res.Exists() {
			return res
		}
	}
	if c.started != nil {
		c.charged = at.Since(*c.started)
	}
	if target := req.Get("EVTargetVoltage"); target.Exists() {
		c.voltage = target
	}
	name := strings.TrimSuffix(req.Name(), "Req")
	res, done := v2g.E(name+"Res", v2g.V("ResponseCode", "OK")), v2g.V("EVSEProcessing", "Finished")
	id, tuple := v2g.V("EVSEID", evseID), v2g.Int("SAScheduleTupleID", 1)
	switch req.Name() {
	case "SessionSetupReq":
		return v2g.E("SessionSetupRes", v2g.V("ResponseCode", "OK_NewSessionEstablished"), id)
	case "ServiceDiscoveryReq":
		return res.With(v2g.E("PaymentOptionList", v2g.V("PaymentOption", paymentOption(c.T))), c.service())
	case "ServiceDetailReq":
		return res.With(req.Get("ServiceID"))
	case "PaymentServiceSelectionReq", "SessionStopReq":
		return res
	case "AuthorizationReq":
		return res.With(done)
	case "ChargeParameterDiscoveryReq":
		return res.With(done, v2g.E("SAScheduleList", v2g.E("SAScheduleTuple", tuple, c.entries())), c.parameters())
	case "CableCheckReq":
		return res.With(c.dcStatus(), done)
	case "PreChargeReq":
		return res.With(c.dcStatus(), c.presentVoltage())
	case "PowerDeliveryReq":
		return res.With(c.deliver(req.Get("ChargeProgress").Text(), at))
	case "ChargingStatusReq":
		return res.With(id, tuple, v2g.Bool("ReceiptRequired", false), c.acStatus())
	case "CurrentDemandReq":
		return res.With(c.dcStatus(), c.presentVoltage(), amps("EVSEPresentCurrent", 0), v2g.Bool("EVSECurrentLimitAchieved", false),
			v2g.Bool("EVSEVoltageLimitAchieved", false), v2g.Bool("EVSEPowerLimitAchieved", false), id, tuple)
	case "WeldingDetectionReq":
		return res.With(c.dcStatus(), volts("EVSEPresentVoltage", 0))
	}
	c.Fail("V2G/message", fmt.Sprintf("the vehicle sent %s, which has no place in a session that is paid by %s", at.What, paymentOption(c.T)), at)
	return res
}

func (c *charger) service() v2g.Element {
	modes := [2]string{"DC_extended", "DC_core"}
	if c.Is(script.AC) {
		modes = [2]string{"AC_three_phase_core", "AC_single_phase_core"}
	}
	return v2g.E("ChargeService", v2g.Int("ServiceID", 1), v2g.V("ServiceCategory", "EVCharging"), v2g.Bool("FreeService", c.Is(script.EIM)),
		v2g.E("SupportedEnergyTransferMode", v2g.V("EnergyTransferMode", modes[0]), v2g.V("EnergyTransferMode", modes[1])))
}

// whole is a timer as a schedule can state it, in whole seconds.
func (c *charger) whole(timer script.Timer) time.Duration {
	return time.Duration(max(1, math.Round(c.Time(timer).Seconds()))) * time.Second
}

func (c *charger) zeroStarts() time.Duration {
	if c.schedule == ZeroSecond {
		return c.whole(firstEntry)
	}
	return 0
}

func (c *charger) entries() v2g.Element {
	entry := func(start time.Duration, kW int16, duration ...v2g.Element) v2g.Element {
		return v2g.E("PMaxScheduleEntry",
			v2g.E("RelativeTimeInterval", v2g.Int("start", int64(start.Seconds()))).With(duration...), kilowatts("PMax", kW))
	}
	const power = 11
	list, resumes := v2g.E("PMaxSchedule"), time.Duration(0)
	if c.schedule == ZeroSecond {
		list = list.With(entry(0, power))
	}
	if c.schedule != Constant {
		list, resumes = list.With(entry(c.zeroStarts(), 0)), c.zeroStarts()+c.whole(ZeroPowerTime)
	}
	return list.With(entry(resumes, power, v2g.Int("duration", day)))
}

func (c *charger) parameters() v2g.Element {
	if c.Is(script.AC) {
		return v2g.E("AC_EVSEChargeParameter", c.acStatus(), volts("EVSENominalVoltage", 230), amps("EVSEMaxCurrent", 16))
	}
	return v2g.E("DC_EVSEChargeParameter", c.dcStatus(),
		amps("EVSEMaximumCurrentLimit", 25), kilowatts("EVSEMaximumPowerLimit", 11), volts("EVSEMaximumVoltageLimit", 1000),
		amps("EVSEMinimumCurrentLimit", 0), volts("EVSEMinimumVoltageLimit", 50), amps("EVSEPeakCurrentRipple", 1))
}

// deliver follows a PowerDeliveryReq, and returns the status to answer with.
func (c *charger) deliver(progress string, at script.Mark) v2g.Element {
	if progress == "Start" && c.started == nil {
		c.started = &at
	}
	if !c.Is(script.AC) {
		return c.dcStatus()
	}
	if progress == "Start" {
		c.AwaitPilot(script.Either(script.State(pilot.C), script.State(pilot.D)), at, closingTime)
	}
	return c.acStatus()
}

// presentVoltage claims the voltage that the vehicle asked for.
func (c *charger) presentVoltage() v2g.Element {
	return v2g.E("EVSEPresentVoltage", c.voltage.Children()...)
}

// stopping reports whether the tester has been asking the vehicle to stop for some time. With a 0 W entry it never does.
func (c *charger) stopping(since time.Duration) bool {
	return c.schedule == Constant && c.started != nil && c.charged >= c.patience+since
}

func (c *charger) status(name string) v2g.Element {
	notification := "None"
	if c.stopping(0) {
		notification = "StopCharging"
	}
	return v2g.E(name, v2g.Int("NotificationMaxDelay", 0), v2g.V("EVSENotification", notification))
}

func (c *charger) acStatus() v2g.Element {
	return c.status("AC_EVSEStatus").With(v2g.Bool("RCD", false))
}

func (c *charger) dcStatus() v2g.Element {
	code := "EVSE_Ready"
	if c.stopping(shutDownAfter) {
		code = "EVSE_Shutdown"
	}
	return c.status("DC_EVSEStatus").With(v2g.V("EVSEIsolationStatus", "Valid"), v2g.V("EVSEStatusCode", code))
}
