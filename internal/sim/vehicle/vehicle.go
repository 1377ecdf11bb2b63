// Package vehicle is the reference vehicle: the EV side of ISO 15118-3.
package vehicle

import (
	"context"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Faults lists the ways in which the vehicle can be made to deviate.
var Faults device.Catalogue

// Vehicle is a hal.Device: each Start is a power-on.
type Vehicle struct {
	config device.Config
}

var _ hal.Device = (*Vehicle)(nil)

// New returns a vehicle that is switched off.
func New(c device.Config) *Vehicle { return &Vehicle{config: c} }

// Start implements hal.Device.
func (v *Vehicle) Start(context.Context) error {
	return v.config.Pilot.Drive(pilot.Drive{State: pilot.B})
}

// Stop implements hal.Device.
func (v *Vehicle) Stop() error { return v.config.Pilot.Drive(pilot.Drive{State: pilot.A}) }
