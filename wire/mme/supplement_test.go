package mme

import (
	"testing"

	"github.com/slacjudge/slacjudge/wire/pilot"
)

func TestPilotReportKeepsWhatSTHasNoRoomFor(t *testing.T) {
	for _, want := range []pilot.Reading{
		{State: pilot.B, Volts: 8.9, Duty: 5.4, DutyStep: 0.1, Frequency: 1020.25},
		{State: pilot.C, Volts: 6, NoDuty: true, NoFrequency: true},
		{Duty: 5, Frequency: 1000, NoVolts: true},
		{State: pilot.Invalid, Volts: 7.5, Duty: 100},
	} {
		raw := NewPilotReport(ev, evse, want).Bytes()
		if got, _ := parse(t, raw).Pilot(); got != want || len(raw) != minFrame {
			t.Errorf("%#v came back as %#v, in %d bytes", want, got, len(raw))
		}
	}
}
