package pilot

import "testing"

func TestStateBands(t *testing.T) {
	for volts, want := range map[float64]State{
		13: A, 11: A, 10.9: Invalid, 10: B, 8.855: B, 7.5: Invalid, 5: C, 3: D, 1.5: Invalid, -1: E, -6: Invalid, -12: F,
	} {
		if got := StateAt(volts); got != want {
			t.Errorf("%v V is %s, want %s", volts, got, want)
		}
	}
}

func TestLine(t *testing.T) {
	for _, c := range []struct {
		charger, vehicle Drive
		want             string
	}{
		{Drive{Duty: 5}, Drive{State: B}, "state B, 5 %, 1000 Hz"},
		{Drive{Duty: 100}, Drive{State: C}, "state C, steady"},
		{Drive{State: F}, Drive{State: B}, "state F"},
		{Drive{State: A}, Drive{State: B}, "state A, steady"},
	} {
		if got := Line(c.charger, c.vehicle).String(); got != c.want {
			t.Errorf("%v with %v gives %q, want %q", c.charger, c.vehicle, got, c.want)
		}
	}
}

func TestNoiseIsNoChangeButCrossingALimitIs(t *testing.T) {
	at := func(volts, duty, hertz float64) Reading {
		return Reading{State: StateAt(volts), Volts: volts, Duty: duty, Frequency: hertz}
	}
	for _, c := range []struct {
		was, now Reading
		alike    bool
	}{
		{at(9.98, 100, 0), at(10.05, 100, 0), true},
		{at(9.98, 100, 0), at(10.5, 100, 0), false},
		{at(9, 100, 0), at(6, 100, 0), false},
		{at(9, 5, 1000), at(8.9, 5.3, 1006), true},
		{at(9, 6.9, 1000), at(9, 7.2, 1000), false},
		{at(9, 8.1, 1000), at(9, 7.8, 1000), false},
		{at(9, 5, 1018), at(9, 5, 1023), false},
		{at(9, 20, 1000), at(9, 21, 1000), false},
	} {
		if c.was.Alike(c.now) != c.alike {
			t.Errorf("%v at %g V, then %v at %g V: alike is %t", c.was, c.was.Volts, c.now, c.now.Volts, !c.alike)
		}
	}
}
