package session

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/pilot"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

const (
	repeatPause = 250 * time.Millisecond // between two requests of a loop
	// A charger that asks nobody for authorisation may still take a moment to say so.
	authorisationGrace = time.Second
	prechargeTime      = 5 * time.Second
	prechargeMargin    = 20  // volts
	leastVolts         = 200 // that the tester asks a DC charger for
	mostVolts          = 500
)

var (
	responseTimeout = within("V2G_EVCC_Msg_Timeout", 6*time.Second)
	ongoingTimeout  = within("V2G_EVCC_Ongoing_Timeout", 2*time.Minute)
)

// vehicle is the tester in a session with a charger.
type vehicle struct {
	*script.T
	id    []byte
	tuple v2g.Element // the schedule that it follows
	ready bool        // for DC
}

// AsVehicle carries a session from discovery to its end, and leaves the pilot in state B and the connection open.
// It calls authorise, once, if the charger waits for external identification.
func AsVehicle(t *script.T, ending Ending, authorise func()) End {
	charger := FindCharger(t)
	t.Stage("V2G session")
	if !t.Is(script.EIM) && !charger.TLS {
		t.Fail("V2G/tls", "the charger's SDP response offers no TLS, which Plug and Charge needs", t.Now())
	}
	t.Connect(charger.Addr, charger.TLS, responseTimeout)
	v := &vehicle{T: t, id: []byte{0}}
	mode := v.setUp()
	if t.Is(script.EIM) {
		v.untilFinished(v2g.E("AuthorizationReq"), authorise)
	} else {
		v.showContract()
	}

	offer := v.untilFinished(v2g.E("ChargeParameterDiscoveryReq", v2g.V("RequestedEnergyTransferMode", mode), v.parameters()), nil)
	v.tuple = offer.Get("SAScheduleList/SAScheduleTuple/SAScheduleTupleID")
	if !v.tuple.Exists() {
		v.tuple = v2g.Int("SAScheduleTupleID", 1)
	}
	if t.Is(script.AC) {
		v.chargeAC()
	} else {
		v.chargeDC(offer)
	}
	req := v.send(v2g.E("SessionStopReq", v2g.V("ChargingSession", string(ending))))
	_, res := v.response(req)
	return End{res, req}
}

// setUp goes as far as the choice of service, and returns the energy transfer mode.
func (v *vehicle) setUp() (mode string) {
	v.response(v.Write(v2g.Message{Body: v2g.E("supportedAppProtocolReq", v2g.E("AppProtocol", v2g.V("ProtocolNamespace", v2g.Namespace),
		v2g.Int("VersionNumberMajor", 2), v2g.Int("VersionNumberMinor", 0), v2g.Int("SchemaID", 1), v2g.Int("Priority", 1)))}))
	mac := v.Station(0)
	v.id = v.ask(v2g.E("SessionSetupReq", v2g.Bytes("EVCCID", mac[:]))).SessionID()

	services, listed := v.response(v.send(v2g.E("ServiceDiscoveryReq")))
	wanted := []string{"DC_extended", "DC_core", "DC_combo_core", "DC_unique"}
	if v.Is(script.AC) {
		wanted = []string{"AC_three_phase_core", "AC_single_phase_core"}
	}
	mode = v.choose(services, listed, "ChargeService/SupportedEnergyTransferMode/EnergyTransferMode", wanted...)
	payment := v.choose(services, listed, "PaymentOptionList/PaymentOption", paymentOption(v.T))
	v.ask(v2g.E("PaymentServiceSelectionReq", v2g.V("SelectedPaymentOption", payment),
		v2g.E("SelectedServiceList", v2g.E("SelectedService", services.Get("ChargeService/ServiceID")))))
	return mode
}

// choose returns the first of the wanted values that a list in a response has.
func (v *vehicle) choose(res v2g.Message, at script.Mark, path string, wanted ...string) string {
	var offered []string
	for _, e := range res.Body.All(path) {
		offered = append(offered, e.Text())
	}
	i := slices.IndexFunc(wanted, func(w string) bool { return slices.Contains(offered, w) })
	if i < 0 {
		v.Fail("V2G/services", fmt.Sprintf("the charger offers %s, and the profile calls for %s",
			strings.Join(offered, ", "), strings.Join(wanted, " or ")), at)
	}
	return wanted[i]
}

func (v *vehicle) parameters() v2g.Element {
	if v.Is(script.AC) {
		return v2g.E("AC_EVChargeParameter", v2g.Physical("EAmount", 0, 0, "Wh"),
			volts("EVMaxVoltage", 400), amps("EVMaxCurrent", 16), amps("EVMinCurrent", 0))
	}
	return v2g.E("DC_EVChargeParameter", v.status(), amps("EVMaximumCurrentLimit", 10), volts("EVMaximumVoltageLimit", mostVolts))
}

func (v *vehicle) status() v2g.Element {
	return v2g.E("DC_EVStatus", v2g.Bool("EVReady", v.ready), v2g.V("EVErrorCode", "NO_ERROR"), v2g.Int("EVRESSSOC", 50))
}

// delivery is a PowerDeliveryReq. The profile that goes with the start is 0 W throughout.
func (v *vehicle) delivery(progress string) v2g.Element {
	req := v2g.E("PowerDeliveryReq", v2g.V("ChargeProgress", progress), v.tuple)
	if progress == "Start" {
		req = req.With(v2g.E("ChargingProfile", v2g.E("ProfileEntry",
			v2g.Int("ChargingProfileEntryStart", 0), kilowatts("ChargingProfileEntryMaxPower", 0))))
	}
	if v.Is(script.DC) {
		req = req.With(v2g.E("DC_EVPowerDeliveryParameter", v.status(), v2g.Bool("ChargingComplete", false)))
	}
	return req
}

// chargeAC changes the pilot state right after each request, since the charger answers only when it has seen that.
func (v *vehicle) chargeAC() {
	start := v.send(v.delivery("Start"))
	v.Drive(pilot.Drive{State: pilot.C})
	v.response(start)
	v.ask(v2g.E("ChargingStatusReq"))
	stop := v.send(v.delivery("Stop"))
	v.Drive(pilot.Drive{State: pilot.B})
	v.response(stop)
}

// chargeDC asks for a low voltage and no current. It goes on whether or not the charger reaches that voltage.
func (v *vehicle) chargeDC(offer v2g.Message) {
	v.Drive(pilot.Drive{State: pilot.C})
	v.ready = true
	v.untilFinished(v2g.E("CableCheckReq", v.status()), nil)

	least, _ := offer.Get("DC_EVSEChargeParameter/EVSEMinimumVoltageLimit").Physical()
	target := min(max(math.Ceil(least), leastVolts), mostVolts)
	voltage, current := volts("EVTargetVoltage", int16(target)), amps("EVTargetCurrent", 0)
	for start := v.Now(); ; v.Sleep(repeatPause) {
		present, _ := v.ask(v2g.E("PreChargeReq", v.status(), voltage, current)).Get("EVSEPresentVoltage").Physical()
		if math.Abs(present-target) <= prechargeMargin || v.Now().Since(start) >= prechargeTime {
			break
		}
	}
	v.ask(v.delivery("Start"))
	v.ask(v2g.E("CurrentDemandReq", v.status(), current, v2g.Bool("ChargingComplete", false), voltage))
	v.ready = false
	v.ask(v.delivery("Stop"))
	v.Drive(pilot.Drive{State: pilot.B})
	v.ask(v2g.E("WeldingDetectionReq", v.status()))
}

// untilFinished repeats a request while the charger is busy with it. stalled, if not nil, is called once if that lasts.
func (v *vehicle) untilFinished(req v2g.Element, stalled func()) v2g.Message {
	first := v.send(req)
	for sent, round := first, time.Duration(0); ; sent, round = v.send(req), round+1 {
		res, at := v.response(sent)
		switch {
		case finished(res):
			return res
		case at.Since(first) > ongoingTimeout.Max:
			v.Overdue("finished "+res.Name(), ongoingTimeout, first)
		case stalled != nil && round == authorisationGrace/repeatPause:
			stalled()
		}
		v.Sleep(repeatPause)
	}
}

func finished(res v2g.Message) bool { return res.Get("EVSEProcessing").Text() == "Finished" }

func (v *vehicle) send(req v2g.Element) script.Mark { return v.Write(v2g.NewMessage(v.id, req)) }

func (v *vehicle) ask(req v2g.Element) v2g.Message {
	res, _ := v.response(v.send(req))
	return res
}

// response takes the answer to a request, which must be a good one.
func (v *vehicle) response(req script.Mark) (v2g.Message, script.Mark) {
	want := strings.TrimSuffix(req.What, "Req") + "Res"
	p, ok := v.Receive(req, responseTimeout.Max)
	for ok && (p.Kind == v2g.KindSDPRes || p.Kind == v2g.KindSDPReq) { // an answer to a repeated search, or a stranger's
		p, ok = v.Receive(req, responseTimeout.Max)
	}
	if !ok {
		v.Overdue(want, responseTimeout, req.As(req.What+v.Trouble()))
	}
	res := decode(v.T, p)
	if code := res.Get("ResponseCode").Text(); res.Name() != want || !strings.HasPrefix(code, "OK") {
		v.Fail("V2G/response", fmt.Sprintf("the charger answered %s with %s (%s)", req.What, p.What, code), req, p.Mark)
	}
	return res, p.Mark
}
