// Package evcc holds the test cases for a vehicle, in which the tester plays the charger.
package evcc

import (
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Cases holds every case for a vehicle.
var Cases []script.Case

// Rest is the pause after each case.
const Rest script.Timer = "par_EVCC_waitForNextTC"

// Postcondition takes the pilot away.
func Postcondition(t *script.T) {
	if t.CanDrive(pilot.Drive{State: pilot.E}) {
		t.Drive(pilot.Drive{State: pilot.E})
	}
}
