package benchfile

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/internal/textfile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// key is a setting, named "table.key". The error of set goes on from that name.
type key struct {
	name string
	set  func(textfile.Setting) error
}

func (b *Bench) keys() []key {
	return []key{
		{"link.interface", one(&b.Link.Interface, text)},
		{"link.modem", one(&b.Link.Modem, choice("qualcomm", "lumissil", "standard", Emulated))},
		{"link.model", one(&b.Link.Model, emulated.ParseModel)},
		{"link.restart", one(&b.Link.Restart, optional(seconds(0, 60)))},
		{"link.lag", one(&b.Link.Lag, optional(seconds(0, 60)))},
		{"link.addresses", list(&b.Link.Addresses, Stations, address)},
		{"link.attenuation", one(&b.Link.Attenuation, decibels)},

		{"pilot.driver", one(&b.Pilot.Driver, choice(EVAcharge, Yeti, Stdio, None))},
		{"pilot.port", one(&b.Pilot.Port, text)},
		{"pilot.command", command(&b.Pilot.Command)},
		{"pilot.states", list(&b.Pilot.States, len(allStates), choice(allStates...))},
		{"pilot.duty", one(&b.Pilot.Duty, flag)},
		{"pilot.proximity", one(&b.Pilot.Proximity, flag)},
		{"pilot.duty_step", one(&b.Pilot.DutyStep, number("percentage points", 0, 5))},
		{"pilot.latency", one(&b.Pilot.Latency, seconds(0, 1))},
		{"pilot.state_e_on", command(&b.Pilot.StateE.On)},
		{"pilot.state_e_off", command(&b.Pilot.StateE.Off)},
		{"pilot.open_line_on", command(&b.Pilot.OpenLine.On)},
		{"pilot.open_line_off", command(&b.Pilot.OpenLine.Off)},

		{"device.command", command(&b.Device.Command)},
		{"device.wait", one(&b.Device.Wait, seconds(0, 3600))},
		{"device.boot", one(&b.Device.Boot, seconds(0, 3600))},
		{"device.log", one(&b.Device.Log, text)},
		{"device.address", one(&b.Device.Address, address)},

		b.job(hal.Authorise), b.job(hal.Attenuate), b.job(hal.CheckSpectrum),
		{"equipment.timeout", one(&b.Equipment.Timeout, seconds(0.1, 86400))},

		{"v2g.certificate", one(&b.V2G.Certificate, text)},
		{"v2g.key", one(&b.V2G.Key, text)},
		{"v2g.trust_anchor", one(&b.V2G.TrustAnchor, text)},
		{"v2g.contract", one(&b.V2G.Contract, text)},
		{"v2g.contract_key", one(&b.V2G.ContractKey, text)},
	}
}

func (b *Bench) job(name string) key {
	return key{"equipment." + name, func(s textfile.Setting) error {
		var words []string
		if s.Array {
			if err := command(&words)(s); err != nil {
				return err
			}
		} else if who, err := choice("operator", None)(s.Values[0]); err != nil {
			return fmt.Errorf(`takes "operator", "none" or a command such as ["./%s.sh"], not %.80q`, name, s.Values[0])
		} else if who == None {
			return nil
		}
		b.Equipment.Jobs[name] = words
		return nil
	}}
}

func one[T any](into *T, parse func(string) (T, error)) func(textfile.Setting) error {
	return func(s textfile.Setting) (err error) {
		if s.Array {
			return errors.New("takes one value, not a list")
		}
		*into, err = parse(strings.TrimSpace(s.Values[0]))
		return err
	}
}

func list[T any](into *[]T, most int, parse func(string) (T, error)) func(textfile.Setting) error {
	return func(s textfile.Setting) error {
		if len(s.Values) > most {
			return fmt.Errorf("takes at most %d values", most)
		}
		*into = []T{}
		for _, v := range s.Values {
			value, err := parse(strings.TrimSpace(v))
			if err != nil {
				return err
			}
			*into = append(*into, value)
		}
		return nil
	}
}

// command takes a list only. A shell would split a string by rules that we would not match.
func command(into *[]string) func(textfile.Setting) error {
	return func(s textfile.Setting) error {
		if !s.Array || len(s.Values) == 0 || s.Values[0] == "" {
			return errors.New(`takes a program and its arguments as a list, such as ["evse", "-i", "veth1"]`)
		}
		*into = s.Values
		return legible(strings.Join(s.Values, " "))
	}
}

func legible(v string) error {
	if strings.ContainsRune(v, '\ufffd') {
		return errors.New("has a character of an unknown code page: save the file as UTF-8")
	}
	return nil
}

func text(v string) (string, error) {
	if v == "" {
		return "", errors.New("is empty")
	}
	return v, legible(v)
}

func choice[T ~string](choices ...T) func(string) (T, error) {
	return func(v string) (T, error) {
		var all []string
		for _, c := range choices {
			all = append(all, string(c))
			if strings.EqualFold(v, string(c)) {
				return c, nil
			}
		}
		return "", fmt.Errorf("cannot be %.80q; did you mean %s? It takes %s", v, textfile.Nearest(v, all), strings.Join(all, ", "))
	}
}

func flag(v string) (bool, error) {
	word, err := choice("true", "false")(v)
	return word == "true", err
}

func number(unit string, least, most float64) func(string) (float64, error) {
	return func(v string) (float64, error) {
		n, err := strconv.ParseFloat(strings.Replace(v, ",", ".", 1), 64)
		if err != nil || math.IsNaN(n) || n < least || n > most {
			return 0, fmt.Errorf("takes %s from %v to %v, not %.80q", unit, least, most, v)
		}
		return n, nil
	}
}

func seconds(least, most float64) func(string) (time.Duration, error) {
	return func(v string) (time.Duration, error) {
		n, err := number("seconds", least, most)(v)
		return time.Duration(math.Round(n * float64(time.Second))), err
	}
}

func optional(parse func(string) (time.Duration, error)) func(string) (OptionalTime, error) {
	return func(v string) (OptionalTime, error) {
		d, err := parse(v)
		return OptionalTime{d, true}, err
	}
}

func decibels(v string) (int, error) {
	n, err := number("dB", 1, 255)(v)
	return int(math.Round(n)), err
}

func address(v string) (mac mme.MAC, err error) {
	if mac.UnmarshalText([]byte(v)) != nil || mac[0]&1 != 0 || mac == (mme.MAC{}) {
		return mme.MAC{}, fmt.Errorf("takes the MAC address of one station, such as 02:00:00:00:00:01, not %.80q", v)
	}
	return mac, nil
}
