package passive

import (
	"slices"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	maxStations = 1024
	maxLocals   = 16
	maxKeys     = 32 // kept for one station
)

// recording is what a stretch of the trace without a clock step shows beyond its attempts.
type recording struct {
	stations map[mme.MAC]*station
	locals   []*station // the latest few to show themselves local
	// traffic is the time of the latest V2G event. While it is 0, the capture may be filtered to HomePlug frames.
	traffic int64
	// profiled says that a modem has measured sounds for its host, which only a charger's does.
	profiled bool
	// damaged says that an attempt has shown bits flipped by the recorder.
	damaged bool
	// wrongFields holds the one-bit errors seen so far. One that comes again is the device's.
	wrongFields map[wrongField]string
}

// station is a vehicle's or charger's host.
type station struct {
	side judge.Side // empty until it sends SLAC
	// local says that it is seen to talk with its own modem, so the capture was taken at its end.
	local bool
	keys  []keySetting // the last that it gave its modem, oldest first
	nonce string       // the first other than 0 in its CM_SET_KEY.REQ, in hex
	modem mme.MAC      // the one that confirms its keys; Broadcast if several do

	granted   mme.Key // of a vehicle: the key of its last match
	elsewhere bool    // of a vehicle: its last matching was on another cable
	served    mme.MAC // of a charger: the vehicle that it last addressed
	run       mme.Run // and that one's run
}

// keySetting is a CM_SET_KEY.REQ.
type keySetting struct {
	mark
	modem mme.MAC
	key   mme.Key
	nid   [7]byte
}

// station returns the record of an address, which it makes if need be.
func (r *recording) station(address mme.MAC) *station {
	st := r.stations[address]
	if st == nil {
		if r.stations == nil || len(r.stations) == maxStations {
			r.stations, r.locals = map[mme.MAC]*station{}, nil
		}
		st = new(station)
		r.stations[address] = st
	}
	return st
}

// hasLocal reports whether a host of a side is at the capture's end.
func (r *recording) hasLocal(side judge.Side) bool {
	return slices.ContainsFunc(r.locals, func(st *station) bool { return st.side == side })
}

// markLocal notes that a host is at the capture's end, and returns its record.
func (r *recording) markLocal(host mme.MAC) *station {
	st := r.station(host)
	if !st.local {
		st.local, r.locals = true, append(r.locals[max(0, len(r.locals)-maxLocals):], st)
	}
	return st
}

// takesPart reports whether an address has sent SLAC.
func (r *recording) takesPart(address mme.MAC) bool {
	st := r.stations[address]
	return st != nil && st.side != ""
}

// noteSender keeps what a message of the matching shows of its sender.
func (r *recording) noteSender(f *frame, a *attempt) {
	if f.side == judge.EV {
		a.vehicle.side = judge.EV
		return
	}
	charger := r.station(f.Src)
	charger.side, charger.served, charger.run = judge.EVSE, a.ev, a.run
	if f.kind == matchCnf {
		a.vehicle.granted = mme.NMK.Of(f.Frame)
	}
}

// noteHost marks the host in a message between a host and its modem. Those do not cross the line.
func (r *recording) noteHost(f *frame) {
	_, reportsLink := f.Linked()
	switch {
	case f.Type == mme.SetKeyReq || f.unicast() && f.Dst == mme.LocalModem:
		r.markLocal(f.Src)
	case (f.Type == mme.SetKeyCnf || reportsLink) && f.unicast():
		host := r.markLocal(f.Dst)
		switch {
		case f.Type != mme.SetKeyCnf || host.modem == f.Src:
		case host.modem == mme.MAC{}:
			host.modem = f.Src
		default:
			host.modem = mme.Broadcast
		}
	}
}

// fromFarModem reports whether a host's question for versions is answered by another modem than its own, which takes a link.
func (r *recording) fromFarModem(f *frame) bool {
	if f.Type != qualcommVersionCnf || !f.unicast() {
		return false
	}
	own := r.station(f.Dst).modem
	return isStation(own) && own != f.Src
}

func (st *station) addKey(k keySetting) {
	if len(st.keys) == maxKeys {
		st.keys = slices.Delete(st.keys, 0, 1)
	}
	st.keys = append(st.keys, k)
}

// host returns the record of one end of the attempt.
func (a *attempt) host(side judge.Side) *station {
	if side == judge.EV {
		return a.vehicle
	}
	return a.recording.station(a.chosen())
}

// localCharger reports whether a charger that takes part is at the capture's end.
func (a *attempt) localCharger() bool {
	return slices.ContainsFunc(a.evses, func(evse mme.MAC) bool { return a.recording.station(evse).local })
}

// capturedAt returns the end of the line at which the attempt was captured. It is empty if the trace shows neither, or both.
func (a *attempt) capturedAt() judge.Side {
	atVehicle := a.vehicle.local
	atCharger := a.profiles+a.emptyProfiles > 0 || a.localCharger()
	if !atVehicle && !atCharger {
		atVehicle, atCharger = a.recording.hasLocal(judge.EV), a.recording.hasLocal(judge.EVSE) || a.recording.profiled
	}
	switch {
	case atVehicle == atCharger:
		return ""
	case atVehicle:
		return judge.EV
	}
	return judge.EVSE
}

// overheard reports whether the attempt took place on another cable than the capture's.
func (a *attempt) overheard(end judge.Side) bool {
	switch {
	case a.vehicle.local || a.linkShown() != nil:
		return false
	case end == judge.EV:
		return a.lastFrom(judge.EV) == nil || a.count[matchCnf] > 0
	case end != judge.EVSE || a.host(judge.EVSE).local:
		return false
	case len(a.evses) == 0 && a.reached == parmReq:
		return a.vehicle.elsewhere
	case len(a.evses) == 0:
		// It talks with a charger that is not heard, while the host at this end is.
		return a.recording.hasLocal(judge.EVSE) || a.recording.hasLocal("")
	}
	return a.chosen() != mme.MAC{} && a.recording.hasLocal(judge.EVSE) && (a.localCharger() || a.count[attenInd] == 0 || a.profiles == 0)
}
