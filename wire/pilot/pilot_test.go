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
