package script

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/profile"
)

// Case is one row of the suite.
type Case struct {
	ID        string
	Objective string
	Covers    string      // ISO 15118-3 requirements, less their "V2G3-"
	When      []Condition // all must hold for the case to be selected
	Needs     Needs
	Behaviour func(*T)
}

// When lists the conditions of a row.
func When(conditions ...Condition) []Condition { return conditions }

// Needs is equipment beyond a link and a pilot.
type Needs []event.Capability

// Requirements returns the identifiers of the requirements that the case covers.
func (c Case) Requirements() []string {
	ids := strings.Fields(c.Covers)
	for i, id := range ids {
		if !strings.HasPrefix(id, "V2G") {
			ids[i] = "V2G3-" + id
		}
	}
	return ids
}

// Condition is a statement about a profile.
type Condition struct {
	name  string
	value string // what name must be, or
	below string // the time that it must be less than
}

// Is says that a setting has a value.
func Is(name, value string) Condition { return Condition{name: name, value: value} }

// Below says that one time is less than another.
func Below(name, other Timer) Condition { return Condition{name: string(name), below: string(other)} }

// Holds reports whether a profile meets the condition.
func (c Condition) Holds(p profile.Profile) bool {
	if c.below != "" {
		return p.Duration(c.name) < p.Duration(c.below)
	}
	return p.Get(c.name) == c.value
}

// wakeUpLead is the time that the defaults of Annex A give a device to wake before the tester does.
const wakeUpLead = 100 * time.Second

// Unmet says why a profile does not meet the condition, and gives a setting that would. Both are "" if it does.
func (c Condition) Unmet(p profile.Profile) (why, setting string) {
	switch {
	case c.Holds(p):
		return "", ""
	case c.below != "":
		name, value := c.name, p.Duration(c.below)/2
		if c.below == string(TesterWakeUp) { // it is the tester that adapts
			name, value = c.below, p.Duration(c.name)+wakeUpLead
		}
		return fmt.Sprintf("needs %s below %s", c.name, c.below), name + "=" + strconv.FormatFloat(value.Seconds(), 'f', -1, 64)
	}
	return fmt.Sprintf("needs %s=%s", c.name, c.value), c.name + "=" + c.value
}

// Conditions that cases for both devices use.
var (
	AC            = Is("PICS_CMN_CMN_ChargingMode", "aC")
	DC            = Is("PICS_CMN_CMN_ChargingMode", "dC")
	EIM           = Is("PICS_CMN_CMN_IdentificationMode", "eIM")
	Timeouts      = Is("PICS_CMN_CMN_SlacTimeouts", "true")
	InvalidFields = Is("PICS_CMN_CMN_InvalidSlacDataFieldsAndMessages", "true")
	InvalidStates = Is("PICS_CMN_CMN_InvalidStatesAndDutyCycles", "true")
	AmpMap        = Is("PIXIT_CMN_CMN_CmAmpMap", "true")
	NoAmpMap      = Is("PIXIT_CMN_CMN_CmAmpMap", "false")
	TesterMaps    = Is("PICS_CMN_CMN_InitiateCmAmpMap", "true")
	DeviceMaps    = Is("PICS_CMN_CMN_InitiateCmAmpMap", "false")
	Combined      = Is("PICS_CMN_CMN_CombinedTesting", "true")
	TesterWakes   = Below(TesterWakeUp, DeviceWakeUp)
	DeviceWakes   = Below(DeviceWakeUp, TesterWakeUp)
)
