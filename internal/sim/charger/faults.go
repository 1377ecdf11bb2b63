package charger

import (
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Faults lists the ways in which the charger can be made to deviate.
var Faults = messageFaults()

func messageFaults() (c device.Catalogue) {
	c.Sends(mme.SlacParmCnf, "msound_target", "num_sounds", "time_out", "resp_type", "forwarding_sta", "application_type", "security_type", "run_id")
	c.Sends(mme.AttenCharInd, "application_type", "security_type", "source_address", "run_id", "source_id", "resp_id", "num_groups")
	c.Sends(mme.SlacMatchCnf, "application_type", "security_type", "mvf_length", "pev_id", "pev_mac", "evse_id", "evse_mac", "run_id", "nid")
	c.Checks(mme.SlacParmReq, "application_type", "security_type")
	return c
}

var (
	onlyStateB    = Faults.Add("only-state-b", "takes only state B for a plug-in, not C or D")
	noInitTimeout = Faults.Add("no-init-timeout", "waits for a first request without end")
	earlyInit     = Faults.Add("early-init-timeout", "gives up on a first request after 10 s")
	ignoresUnplug = Faults.Add("ignores-unplug", "carries on when the pilot returns to state A")
	slowWakeUp    = Faults.Add("slow-wake-up", "takes 9 s to wake from sleep when a vehicle is plugged in")
	shortStepEF   = Faults.Add("short-step-ef", "stays in state E or F for only 2 s")
	skipsStepEF   = Faults.Add("skips-step-ef", "changes its duty cycle without the step through state E or F")
	endlessStepEF = Faults.Add("too-many-restarts", "repeats the step through state E or F without end")
	ignoresEIM    = Faults.Add("ignores-eim", "never offers nominal duty after authorisation")
	wrongDuty     = Faults.Add("wrong-duty", "asks for digital communication with 9 % duty")
	offFrequency  = Faults.Add("off-frequency", "runs its oscillator at 1050 Hz")
)
