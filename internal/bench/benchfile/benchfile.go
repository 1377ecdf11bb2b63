// Package benchfile reads the TOML file that describes a real bench.
package benchfile

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/relay"
	"github.com/slacjudge/slacjudge/internal/textfile"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// Template is a bench file that explains every setting.
//
//go:embed template.toml
var Template string

// The values of Link.Modem and Pilot.Driver that are no maker's name.
const (
	Emulated = "emulated"
	Stdio    = "stdio"
	None     = "none"
)

// The pilot boards.
const (
	EVAcharge = "evacharge"
	Yeti      = "yeti"
)

var allStates = []pilot.State{pilot.A, pilot.B, pilot.C, pilot.D, pilot.E, pilot.F}

// Stations is how many addresses the tester has.
const Stations = 5

// Bench is a bench file, with defaults for what it leaves out.
type Bench struct {
	// Dir is the file's folder, where its commands run.
	Dir       string
	Link      Link
	Pilot     Pilot
	Device    Device
	Equipment Equipment
	V2G       V2G
}

// Link is the [link] table.
type Link struct {
	Interface string
	Modem     string
	Addresses []mme.MAC // the tester's first stations
	// Attenuation is that of the emulated line, in dB. For a real modem it is the one to report in place of a measurement, or 0.
	Attenuation int
	Model       emulated.Model
	// Restart and Lag are ModemRestart and ModemLag of event.Bench.
	Restart, Lag OptionalTime
}

// Ideal reports whether the modems are emulated, and imitate no real one.
func (l Link) Ideal() bool { return l.Modem == Emulated && l.Model.Name == "" }

// OptionalTime is a time that the file may leave out.
type OptionalTime struct {
	Time  time.Duration
	Given bool
}

// Or returns the time, or another if it was left out.
func (o OptionalTime) Or(other time.Duration) time.Duration {
	if o.Given {
		return o.Time
	}
	return other
}

// Pilot is the [pilot] table.
type Pilot struct {
	Driver string
	Port   string

	// For stdio. With no command, the program is the device's.
	Command         []string
	States          []pilot.State
	Duty, Proximity bool
	DutyStep        float64
	Latency         time.Duration

	// The relays beside the board. One that the bench lacks has no commands.
	StateE, OpenLine relay.Relay
}

// Device is the [device] table.
type Device struct {
	Command    []string
	Dir        string // where it runs
	Wait, Boot time.Duration
	Log        string
	Address    mme.MAC
}

// Equipment is the [equipment] table.
type Equipment struct {
	// Jobs holds the command for each name of a request, which is empty for the operator.
	Jobs    map[string][]string
	Timeout time.Duration
}

// V2G is the [v2g] table: the PEM files for TLS and Plug and Charge, each "" if it is not given.
type V2G struct {
	Certificate, Key      string // the tester's, as a charger
	TrustAnchor           string // for the device's certificate, as a vehicle
	Contract, ContractKey string // the tester's, as a vehicle
}

// Overrides is what a command line says of a software device. Each that is set replaces the file's setting.
type Overrides struct {
	Command    []string
	StdioPilot bool
	Boot       time.Duration
	Log        string
	Model      *emulated.Model
}

// The words that a command in a private network may hold.
const (
	interfaceWord = "{interface}"
	folderWord    = "{tmp}"
)

// Private reports whether each case is to have a network of its own.
func (b Bench) Private() bool { return b.Link.Interface == "" }

// DevicePilot reports whether the pilot is on the standard input and output of the device's own command.
func (b Bench) DevicePilot() bool { return b.Pilot.Driver == Stdio && b.Pilot.Command == nil }

// Relays returns the relays that the bench has.
func (b Bench) Relays() relay.Set {
	giving := map[pilot.State]relay.Relay{pilot.E: b.Pilot.StateE, pilot.A: b.Pilot.OpenLine}
	maps.DeleteFunc(giving, func(_ pilot.State, r relay.Relay) bool { return r.On == nil && r.Off == nil })
	return relay.Set{Giving: giving, Dir: b.Dir}
}

// Filled returns the bench with an interface and a temporary folder filled into its commands.
func (b Bench) Filled(iface, folder string) Bench {
	replacer := strings.NewReplacer(interfaceWord, iface, folderWord, folder)
	fill := func(command []string) (filled []string) {
		for _, word := range command {
			filled = append(filled, replacer.Replace(word))
		}
		return filled
	}
	b.Device.Command, b.Pilot.Command = fill(b.Device.Command), fill(b.Pilot.Command)
	jobs := map[string][]string{}
	for name, command := range b.Equipment.Jobs {
		jobs[name] = fill(command)
	}
	b.Equipment.Jobs = jobs
	return b
}

// Load reads a bench file. If the overrides have a command, path may be "".
func Load(path string, o Overrides) (b Bench, err error) {
	var text []byte
	if path != "" {
		text, err = textfile.Read(path)
	}
	if err != nil {
		return Bench{}, fmt.Errorf("bench file: %w", err)
	}
	b, err = parse(text, o)
	if err != nil {
		return Bench{}, fmt.Errorf("bench file %s: %w", path, err)
	}
	here, err := os.Getwd()
	if err != nil {
		return Bench{}, err
	}
	b.Dir = inFolder(here, filepath.Dir(path))
	for _, file := range []*string{&b.Device.Log, &b.Pilot.Port, &b.V2G.Certificate, &b.V2G.Key, &b.V2G.TrustAnchor, &b.V2G.Contract, &b.V2G.ContractKey} {
		*file = inFolder(b.Dir, *file)
	}
	b.Device.Dir, b.Device.Log = b.Dir, cmp.Or(inFolder(here, o.Log), b.Device.Log)
	if o.Command != nil {
		b.Device.Dir = here
	}
	return b, nil
}

func inFolder(dir, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func parse(text []byte, o Overrides) (Bench, error) {
	settings, err := textfile.Settings(text)
	if err != nil {
		return Bench{}, err
	}
	b := Bench{
		Pilot:     Pilot{States: allStates, Duty: true, Proximity: true, Latency: 5 * time.Millisecond},
		Device:    Device{Wait: 2 * time.Second},
		Equipment: Equipment{Jobs: map[string][]string{}, Timeout: 10 * time.Minute},
	}
	keys, lines := b.keys(), map[string]int{}
	for _, s := range settings {
		name := strings.ToLower(strings.Join(s.Key, "."))
		i := slices.IndexFunc(keys, func(k key) bool { return k.name == name })
		switch {
		case i < 0:
			return Bench{}, fmt.Errorf("line %d: unknown setting %.80q; did you mean %s?", s.Line, name, spell(nearest(name, keys)))
		case lines[name] != 0:
			return Bench{}, fmt.Errorf("line %d: %s is already set on line %d", s.Line, spell(name), lines[name])
		}
		lines[name] = s.Line
		if err := keys[i].set(s); err != nil {
			return Bench{}, fmt.Errorf("line %d: %s %w", s.Line, spell(name), err)
		}
	}
	if o.Command != nil {
		if !b.Private() {
			return Bench{}, fmt.Errorf("line %d: a command after -- gets a network of its own: leave the interface out, or put the command under [device]", lines["link.interface"])
		}
		b.Device.Command = o.Command
	}
	if o.StdioPilot {
		b.Pilot.Driver = Stdio
	}
	b.Device.Boot = cmp.Or(o.Boot, b.Device.Boot)
	if b.Private() {
		b.Link.Modem = cmp.Or(b.Link.Modem, Emulated)
	}
	b.Link.Modem = cmp.Or(b.Link.Modem, "qualcomm")
	if o.Model != nil {
		b.Link.Model = *o.Model
	}
	if b.Link.Modem == Emulated {
		b.Link.Attenuation = cmp.Or(b.Link.Attenuation, emulated.DefaultAttenuation)
	}
	return b, cmp.Or(b.check(lines), b.checkNetwork(), b.checkRelays())
}

// nearest prefers a known key that stands under the wrong table.
func nearest(name string, keys []key) string {
	var all, sameKey []string
	for _, k := range keys {
		all = append(all, k.name)
		if strings.HasSuffix(k.name, "."+name[strings.LastIndex(name, ".")+1:]) {
			sameKey = append(sameKey, k.name)
		}
	}
	if sameKey != nil {
		all = sameKey
	}
	return textfile.Nearest(name, all)
}

func spell(name string) string {
	table, key, _ := strings.Cut(name, ".")
	return key + " under [" + table + "]"
}

// check looks at the settings together.
func (b *Bench) check(lines map[string]int) error {
	p := &b.Pilot
	switch {
	case b.Private() && b.Device.Command == nil:
		return errors.New(`it needs the interface under [link], such as interface = "eth1", or the command of a software device under [device]`)
	case b.Device.Boot > 0 && b.Device.Command == nil:
		return errors.New("a boot time applies only to a software device: give its command under [device]")
	case p.Driver == "" && (p.Port != "" || p.Command != nil):
		return errors.New("it needs the driver under [pilot]: evacharge, yeti, stdio or none")
	case p.Driver == "":
		p.Driver = None
	case (p.Driver == EVAcharge || p.Driver == Yeti) && p.Port == "":
		return fmt.Errorf(`the driver %s needs the port under [pilot], such as port = "/dev/ttyUSB0"`, p.Driver)
	case p.Driver == Stdio && p.Command == nil && b.Device.Command == nil:
		return errors.New("the driver stdio needs a program to talk to: a command under [device] or under [pilot]")
	}
	if b.Link.Model != (emulated.Model{}) && b.Link.Modem != Emulated {
		return errors.New(`only an emulated modem can imitate a model: set modem = "emulated" under [link]`)
	}
	if (b.V2G.Certificate == "") != (b.V2G.Key == "") {
		return errors.New("the certificate and the key under [v2g] go together: give both or neither")
	}
	if (b.V2G.Contract == "") != (b.V2G.ContractKey == "") {
		return errors.New("contract and contract_key under [v2g] go together: give both or neither")
	}
	for i, mac := range b.Link.Addresses {
		if mac == b.Device.Address || slices.Contains(b.Link.Addresses[:i], mac) {
			return fmt.Errorf("line %d: the address %v is given twice", lines["link.addresses"], mac)
		}
	}
	return nil
}

func (b *Bench) checkRelays() error {
	switch p := b.Pilot; {
	case (p.StateE.On == nil) != (p.StateE.Off == nil):
		return errors.New("state_e_on and state_e_off under [pilot] go together: give both or neither")
	case (p.OpenLine.On == nil) != (p.OpenLine.Off == nil):
		return errors.New("open_line_on and open_line_off under [pilot] go together: give both or neither")
	case len(b.Relays().Giving) > 0 && (p.Driver == None || b.DevicePilot() || b.Private()):
		return errors.New("a relay needs a pilot board to confirm it: give the driver under [pilot] with its port or command, and the interface under [link]")
	}
	return nil
}

// checkNetwork refuses what a private network cannot have, and what only it can.
func (b *Bench) checkNetwork() error {
	const needsInterface = " needs the interface under [link]: without one, each case has a private network"
	commands := append(slices.Collect(maps.Values(b.Equipment.Jobs)), b.Device.Command, b.Pilot.Command)
	words := strings.Join(slices.Concat(commands...), " ")
	switch {
	case !b.Private() && (strings.Contains(words, interfaceWord) || strings.Contains(words, folderWord)):
		return fmt.Errorf("%s and %s are filled in only in a private network: leave out the interface under [link]", interfaceWord, folderWord)
	case !b.Private():
	case b.Link.Modem != Emulated:
		return errors.New("a real modem" + needsInterface)
	case b.Pilot.Driver == EVAcharge || b.Pilot.Driver == Yeti:
		return errors.New("a pilot board" + needsInterface)
	case slices.ContainsFunc(commands[:len(b.Equipment.Jobs)], func(job []string) bool { return job == nil }):
		return errors.New("an operator" + needsInterface)
	}
	return nil
}
