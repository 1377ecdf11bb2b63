package anonymize

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

var (
	car     = mme.MAC{0x00, 0x7d, 0xfa, 0x11, 0x22, 0x33}
	charger = mme.MAC{0x64, 0x4d, 0x70, 0x44, 0x55, 0x66}
	key     = mme.Key([]byte("0123456789ABCDEF"))
)

// anonymized returns the events of a run as they come out. It checks that the originals are untouched.
func anonymized(t rapid.TB, events ...event.Event) (after []event.Event) {
	t.Helper()
	var before [][]byte
	for i := range events {
		events[i].Seq, before = uint64(i+1), append(before, bytes.Clone(events[i].Frame.Data))
	}
	result, err := Trace(trace.Of(events))
	if err == nil {
		err = result.Visit(func(e *event.Event) { after = append(after, *e) })
	}
	for i := range events {
		if err != nil || !bytes.Equal(events[i].Frame.Data, before[i]) || len(after[i].Frame.Data) != len(before[i]) {
			t.Fatalf("error %v, or frame %d has changed its original or its length", err, i+1)
		}
	}
	return after
}

func frame(f mme.Frame, trailer ...byte) event.Event {
	return event.Event{Kind: event.KindFrame, Frame: event.Frame{Data: append(f.Bytes(), trailer...)}}
}

func message(e event.Event) mme.Frame {
	f, _ := mme.Parse(e.Frame.Data)
	return f
}

func endpoint(mac mme.MAC) v2g.Endpoint {
	return v2g.Endpoint{MAC: mac, Addr: netip.AddrPortFrom(v2g.LinkLocal(mac), 50000)}
}

func packet(f v2g.Frame) event.Event {
	data, _ := f.Marshal()
	return event.Event{Kind: event.KindV2G, Frame: event.Frame{Data: data}}
}

func TestNIDKeepsItsRelationToTheKey(t *testing.T) {
	nids := [][]byte{key.NID(), key.NID(), key.NID(), {1, 2, 3, 4, 5, 6, 7}}
	nids[1][6] ^= 1
	nids[2][6] |= 0x10
	var events []event.Event
	for _, nid := range nids {
		events = append(events, frame(mme.New(mme.SlacMatchCnf, charger, car, mme.NID.Is(nid), mme.NMK.Is(key))))
	}
	for i, e := range anonymized(t, events...) {
		newKey, nid := mme.NMK.Of(message(e)), mme.NID.Of(message(e))
		if newKey == key || bytes.Equal(nid[:6], nids[i][:6]) || bytes.Equal(nid, newKey.NID()) != (i == 0) || nid[6]>>4 != nids[i][6]>>4 {
			t.Errorf("NID %x became %x, with key %x", nids[i], nid, newKey)
		}
	}
}

func TestValuesAreReplacedWhereNoLayoutNamesThem(t *testing.T) {
	stranger := []byte{0xde, 0xad, 0xbe, 0xef, 0x12, 0x34}
	vendor := mme.New(0xa050, charger, mme.LocalModem)
	vendor.Body = slices.Concat(mme.LocalModem[:3], key[:], car[:], stranger)
	after := anonymized(t, frame(vendor), // before either value is known
		frame(mme.New(mme.SlacParmReq, car, mme.Broadcast, mme.RunID.Is(mme.Run(append(car[:], 0, 1)))), slices.Concat(car[:], []byte{0}, stranger)...),
		frame(mme.New(mme.SlacParmReq, car, mme.Broadcast, mme.RunID.Is(mme.Run{9, 9, 9, 9, 9, car[3], car[4], car[5]}))),
		frame(mme.New(mme.SetKeyReq, charger, mme.LocalModem, mme.NMK.Is(key))))
	request, newKey := message(after[1]), mme.NMK.Of(message(after[3]))
	newCar := request.Src
	if newCar == car || newCar[0]&3 != 2 || request.Dst != mme.Broadcast || mme.RunID.Of(request) != mme.Run(append(newCar[:], 0, 1)) {
		t.Errorf("the request became %x", after[1].Frame.Data)
	}
	if trailer := after[1].Frame.Data[60:]; mme.MAC(trailer) != newCar || bytes.Count(trailer[6:], []byte{0}) != 1 || bytes.Contains(trailer, stranger[:4]) {
		t.Errorf("the trailer became %x", trailer)
	}
	if got := message(after[0]); got.Dst != mme.LocalModem || !bytes.HasPrefix(got.Body, slices.Concat(mme.LocalModem[:3], newKey[:], newCar[:], make([]byte, 6))) {
		t.Errorf("the vendor message became %x", after[0].Frame.Data)
	}
	if id := mme.RunID.Of(message(after[2])); bytes.Contains(id[:], car[3:]) {
		t.Errorf("the RunID %v keeps half the address", id)
	}
}

func TestEachExportHasItsOwnReplacements(t *testing.T) {
	e := frame(mme.New(mme.SlacParmReq, car, mme.Broadcast))
	if a, b := anonymized(t, e)[0], anonymized(t, e)[0]; message(a).Src == message(b).Src || a.Run == b.Run {
		t.Errorf("both are %v in %s", message(a).Src, a.Run)
	}
}

func TestIPv6FollowsTheMAC(t *testing.T) {
	solicited := func(m mme.MAC) v2g.Endpoint {
		return v2g.Endpoint{MAC: mme.MAC{0x33, 0x33, 0xff, m[3], m[4], m[5]},
			Addr: netip.AddrPortFrom(netip.AddrFrom16([16]byte{0xff, 2, 11: 1, 0xff, m[3], m[4], m[5]}), 1)}
	}
	build := func(car, charger mme.MAC) []event.Event {
		return []event.Event{
			packet(v2g.Frame{Src: endpoint(charger), Dst: endpoint(car), Payload: v2g.SDPResponse{Addr: endpoint(charger).Addr}.Marshal()}),
			packet(v2g.Frame{Src: endpoint(charger), Dst: solicited(car)}),
			packet(v2g.Frame{Src: endpoint(car), Dst: v2g.SDPMulticast(), Payload: v2g.SDPRequest{}.Marshal()}),
			packet(v2g.Frame{Src: endpoint(car), Dst: endpoint(charger), TCP: true, Flags: v2g.SYN}),
		}
	}
	after := anonymized(t, build(car, charger)...)
	for i, want := range build(mme.MAC(after[0].Frame.Data), mme.MAC(after[0].Frame.Data[6:])) {
		if got := after[i].Frame.Data; !bytes.Equal(got, want.Frame.Data) || bytes.Contains(got, car[3:]) {
			t.Errorf("got  %x\nwant %x", got, want.Frame.Data)
		}
	}
}

// TestEVCCIDIsReplacedHoweverItIsSent takes an id that occurs nowhere else, and cuts its message at any places.
func TestEVCCIDIsReplacedHoweverItIsSent(t *testing.T) {
	testenv.Seeded(t)
	id := []byte{0x04, 0x4e, 0xaf, 0xd9, 0xc5, 0xfa}
	rapid.Check(t, func(t *rapid.T) {
		data, _ := v2g.NewMessage(make([]byte, rapid.IntRange(1, 8).Draw(t, "session")), v2g.E("SessionSetupReq", v2g.Bytes("EVCCID", id))).Marshal()
		din, clearText := rapid.Bool().Draw(t, "DIN"), rapid.Bool().Draw(t, "clear text")
		if din {
			data[v2gtpLen+1] |= 2
		}
		cuts := append(rapid.SliceOfNDistinct(rapid.IntRange(v2gtpLen, len(data)-1), 0, 4, rapid.ID).Draw(t, "cuts"), 0, len(data))
		slices.Sort(cuts)
		order := make([]int, len(cuts)-1)
		for i := range order {
			order[i] = i
		}
		if !clearText { // reordered, and sent again
			order = slices.Concat(order[:1], rapid.Permutation(order).Draw(t, "order"), order[len(order)-1:])
		}
		var events []event.Event
		for _, i := range order {
			piece := data[cuts[i]:cuts[i+1]]
			e := packet(v2g.Frame{Src: endpoint(car), Dst: endpoint(charger), TCP: true, Seq: uint32(cuts[i]) - 10, Payload: piece})
			if clearText {
				e = event.Event{Kind: event.KindClearText, Frame: event.Frame{Data: piece}}
			}
			events = append(events, e)
		}
		pieces := make([][]byte, len(cuts)-1)
		for n, e := range anonymized(t, events...) {
			_, piece := streamOf(&e)
			if first := pieces[order[n]]; first != nil && !bytes.Equal(first, piece) {
				t.Fatalf("%x was sent again as %x", first, piece)
			}
			pieces[order[n]] = piece
		}
		joined := slices.Concat(pieces...)
		joined[v2gtpLen+1] &^= 2
		m, err := v2g.Decode(joined[v2gtpLen:])
		if got := m.Get("EVCCID").Bytes(); err != nil || len(got) != len(id) || bytes.Equal(got[:3], id[:3]) || bytes.Equal(got[3:], id[3:]) {
			t.Fatalf("%v, %v", m, err)
		}
	})
}

func TestValuesAreFoundAtEveryBit(t *testing.T) {
	var d dictionary
	d.add(car[:], charger[:])
	shifted := func(m mme.MAC, bits int) []byte {
		data := slices.Concat([]byte{0xff}, m[:], []byte{0xff})
		for i := range len(data) - 1 {
			data[i] = byteAt(data, 8*i+bits)
		}
		return data
	}
	for bits := range 8 {
		data := shifted(car, bits)
		for i, flip := range d.flips(data) {
			data[i] ^= flip
		}
		if !bytes.Equal(data, shifted(charger, bits)) {
			t.Errorf("at bit %d: %x", bits, data)
		}
	}
}

func TestTextsAndDescription(t *testing.T) {
	spell := func(m mme.MAC) string {
		return "mac:" + m.String() + ": enx" + hex.EncodeToString(m[:]) + ", [" + v2g.LinkLocal(m).String() + "%eth0]:80, to " +
			v2g.LinkLocal(m).String() + ": 12:30:45 std::bad ff02::1 ff:ff:ff:ff:ff:ff"
	}
	build := func(car, charger mme.MAC) []event.Event {
		text := spell(car)
		return []event.Event{
			{Info: &event.Info{Device: text, Labels: map[string]string{"other": charger.String()},
				Bench: event.Bench{Interface: text, DeviceMAC: car, Stations: []mme.MAC{charger}}}},
			{Note: text, Action: &event.Action{Detail: text, Error: text}, Bound: &event.Bound{Reason: text}},
			{Step: &event.Step{Op: event.OpSockets, Name: text, Error: text, Data: []byte(text)}},
		}
	}
	before := build(car, charger)
	before[0].Info.Path, before[0].Info.Seed, before[0].Info.Labels["other"] = "/home/ada/car.pcap", 7, "64-4D-70-44-55-66"
	after := anonymized(t, append(before, event.Event{Note: "seen aa:bb:cc:dd:ee:01, 0123456789ab", Clock: &event.Clock{Host: "ada"}})...)
	info := after[0].Info
	info.Labels["other"] = strings.ReplaceAll(info.Labels["other"], "-", ":")
	for i, want := range build(info.Bench.DeviceMAC, info.Bench.Stations[0]) {
		want.Run, want.Seq = after[i].Run, after[i].Seq
		if !reflect.DeepEqual(after[i], want) || info.Bench.DeviceMAC == car {
			t.Errorf("event %d: %+v, %+v", i, after[i], info)
		}
	}
	if last := after[3]; strings.Contains(last.Note, "aa:bb:cc") || !strings.HasSuffix(last.Note, ", 0123456789ab") || last.Clock.Host == "ada" {
		t.Errorf("%q on %q", last.Note, last.Clock.Host)
	}
}

func FuzzFrame(f *testing.F) {
	f.Add(frame(mme.New(mme.SlacMatchCnf, charger, car, mme.NMK.Is(key))).Frame.Data, spelt.String())
	f.Add(frame(mme.New(mme.NwStatsCnf, charger, car, mme.NumStations.Is(2))).Frame.Data, car.String())
	f.Add(packet(v2g.Frame{Src: endpoint(car), Dst: endpoint(charger), TCP: true, Payload: car[:]}).Frame.Data, "fe80::1:")
	f.Add(packet(v2g.Frame{Src: endpoint(car), Dst: endpoint(charger), Payload: v2g.SDPResponse{}.Marshal()}).Frame.Data, "007d.fa11.2233")
	f.Fuzz(func(t *testing.T, data []byte, text string) {
		events := []event.Event{{Kind: event.KindClearText, Frame: event.Frame{Data: data}, Note: text}}
		for cut := range min(len(data), 128) {
			events = append(events, event.Event{Kind: event.KindV2G, Frame: event.Frame{Data: data[:len(data)-cut]}})
		}
		anonymized(t, events...)
	})
}
