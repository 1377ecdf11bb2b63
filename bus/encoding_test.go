package bus

import (
	"bytes"
	"crypto/rand"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// versionOne is a message as version 1 writes it. Spools and logs outlive the program that wrote them.
const versionOne = `{"v":1,"body":{"follower":"link","last":true,"events":[` +
	`{"run":"r","source":"link","seq":1,"time":1700000000123456789,"uncertainty":50,"kind":"frame","frame":{"data":"AAH/","number":3,"direction":"out"}},` +
	`{"run":"r","source":"link","seq":2,"time":2,"kind":"pilot","pilot":{"state":"B","volts":8.9,"duty":5,"frequency":1000}},` +
	`{"run":"r","source":"link","seq":3,"time":3,"kind":"proximity","proximity":{"ohms":220}},` +
	`{"run":"r","source":"link","seq":4,"time":4,"kind":"action","action":{"name":"eim","ok":true}},` +
	`{"run":"r","source":"link","seq":5,"time":5,"kind":"step","step":{"op":"pilot","drive":{"state":"C"},"done":true}},` +
	`{"run":"r","source":"link","seq":6,"time":6,"kind":"case","bound":{"case":"c","phase":"precondition","sources":["link"]}},` +
	`{"run":"r","source":"link","seq":7,"time":7,"kind":"clock","clock":{"host":"h","offset":-4,"bound":9}},` +
	`{"run":"r","source":"link","seq":8,"time":8,"kind":"loss","note":"n"}]}}`

func TestVersionOneIsReadAndWrittenToTheByte(t *testing.T) {
	want := Batch{Header: Header{Follower: "link", Last: true}}
	src := event.NewSource("r", "link", func(e event.Event) { want.Events = append(want.Events, e) })
	for _, e := range []event.Event{
		{Time: 1700000000123456789, Uncertainty: 50, Kind: event.KindFrame, Frame: event.Frame{Data: []byte{0, 1, 255}, Number: 3, Direction: event.Out}},
		{Time: 2, Kind: event.KindPilot, Pilot: &pilot.Reading{State: pilot.B, Volts: 8.9, Duty: 5, Frequency: 1000}},
		{Time: 3, Kind: event.KindProximity, Proximity: &pilot.Proximity{Ohms: 220}},
		{Time: 4, Kind: event.KindAction, Action: &event.Action{Name: "eim", OK: true}},
		{Time: 5, Kind: event.KindStep, Step: &event.Step{Op: event.OpPilot, Drive: pilot.Drive{State: pilot.C}, Done: true}},
		{Time: 6, Kind: event.KindCase, Bound: &event.Bound{Case: "c", Phase: event.Precondition, Sources: []string{"link"}}},
		{Time: 7, Kind: event.KindClock, Clock: &event.Clock{Host: "h", Offset: -4, Bound: 9}},
		{Time: 8, Kind: event.KindLoss, Note: "n"},
	} {
		src.Emit(e)
	}
	if got, err := decodeBatch(first, Events, []byte(versionOne)); err != nil || !reflect.DeepEqual(*got, want) {
		t.Errorf("read %+v, %v", got, err)
	}
	if got, err := Encode(want); err != nil || string(got) != versionOne {
		t.Errorf("wrote %s, %v", got, err)
	}
	if _, err := decodeBatch(first, Events, []byte(strings.ReplaceAll(versionOne, `"seq"`, `"of_a_later_version":[1],"seq"`))); err != nil {
		t.Errorf("an unknown key: %v", err)
	}
}

func TestAMalformedMessageSaysWhatIsWrong(t *testing.T) {
	change := func(old, with string) string { return strings.Replace(versionOne, old, with, 1) }
	for message, want := range map[string]string{
		"":                                  "malformed",
		versionOne[:99]:                     "malformed",
		`{"body":{}}`:                       "no encoding version",
		`{"v":2,"body":"other"}`:            "newer slacjudge",
		string(zstdMagic) + "junk":          "decompressing",
		change(`"run":"r"`, `"run":"s"`):    "belongs to run",
		change(`"seq":1`, `"seq":0`):        "no sequence number",
		change(`:50,`, `:-50,`):             "negative",
		change(`"bound":9`, `"bound":-9`):   "negative",
		change(`"number":3`, `"number":-3`): "out of range",
		change(`"loss"`, `"gain"`):          "unknown",
		change(`"loss"`, `"case"`):          "lacks that part",
		change(`"source":"link"`, `"s":1`):  "needs a name",
		strings.Repeat(" ", maxMessage+1):   "too large",

		string(compressor().EncodeAll(make([]byte, maxInflated+1), nil)): "decompressing",
	} {
		if _, err := decodeBatch(first, Events, []byte(message)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gives %v, want %q", message, err, want)
		}
	}
	if _, err := decodeBatch(first, Opening, []byte(versionOne)); err == nil {
		t.Error("an opening without the run's event is accepted")
	}
}

func TestALongMessageIsCompressedAndOneTooLongIsRefused(t *testing.T) {
	long := strings.Repeat("finding ", maxMessage)
	message, err := Encode(long)
	if got, _ := Decode[string](message); err != nil || got != long || !bytes.HasPrefix(message, zstdMagic) {
		t.Errorf("%d bytes came back as %d: %v", len(long), len(got), err)
	}
	noise := make([]byte, 2*maxMessage)
	_, _ = rand.Read(noise)
	if _, err := Encode(noise); !errors.Is(err, errOversized) {
		t.Errorf("got %v", err)
	}
}

func FuzzMessage(f *testing.F) {
	f.Add("slacjudge.log.r.1.events", []byte(versionOne))
	f.Add("slacjudge.log.r.1.events", compressor().EncodeAll([]byte(versionOne), nil))
	f.Add("slacjudge.log.r.2.open", []byte(`{"v":1,"body":{"events":[{"run":"r","source":"s","seq":1,"kind":"run","info":{}}]}}`))
	f.Add("slacjudge.log.archive", []byte{})
	f.Fuzz(func(t *testing.T, subject string, data []byte) {
		part, topic, err := parseSubject(subject)
		if err != nil {
			return
		}
		if again := (Filter{part, topic}).subject(); !strings.HasSuffix(again, subject) {
			t.Fatalf("%q is spelt %q", subject, again)
		}
		batch, err := decodeBatch(part, topic, data)
		if err != nil {
			return
		}
		once, err := Encode(batch)
		if errors.Is(err, errOversized) {
			return
		}
		if batch, err = decodeBatch(part, topic, once); err != nil {
			t.Fatalf("%s: %v", once, err)
		}
		if twice, _ := Encode(batch); !bytes.Equal(once, twice) {
			t.Fatalf("%s became %s", once, twice)
		}
	})
}
