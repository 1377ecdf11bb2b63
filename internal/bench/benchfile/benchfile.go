// Package benchfile reads the TOML file that describes a real bench.
package benchfile

import (
	_ "embed"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/hal/emulated"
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
	Interface   string
	Modem       string
	Addresses   []mme.MAC // the tester's first stations
	Attenuation int       // of the emulated line, in dB
}

// Pilot is the [pilot] table.
type Pilot struct {
	Driver string
	Port   string

	// For stdio. With no command, the program is the device's.
	Command         []string
	States          []pilot.State // nil for all
	Duty, Proximity bool
	DutyStep        float64
	Latency         time.Duration
}

// Device is the [device] table.
type Device struct {
	Command []string
	Wait    time.Duration
	Log     string
	Address mme.MAC
}

// Equipment is the [equipment] table.
type Equipment struct {
	// Jobs holds the command for each name of a request, which is empty for the operator.
	Jobs    map[string][]string
	Timeout time.Duration
}

// V2G is the [v2g] table: the PEM files for TLS, each "" if it is not given.
type V2G struct {
	Certificate, Key string // the tester's, as a charger
	TrustAnchor      string // for the device's certificate, as a vehicle
}

// Load reads a bench file.
func Load(path string) (Bench, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return Bench{}, fmt.Errorf("bench file: %w", err)
	}
	b, err := parse(text)
	if err != nil {
		return Bench{}, fmt.Errorf("bench file %s: %w", path, err)
	}
	b.Dir, err = filepath.Abs(filepath.Dir(path))
	if err != nil {
		return Bench{}, err
	}
	for _, file := range []*string{&b.Device.Log, &b.Pilot.Port, &b.V2G.Certificate, &b.V2G.Key, &b.V2G.TrustAnchor} {
		if *file != "" && !filepath.IsAbs(*file) {
			*file = filepath.Join(b.Dir, *file)
		}
	}
	return b, nil
}

func parse(text []byte) (Bench, error) {
	settings, err := textfile.Settings(text)
	if err != nil {
		return Bench{}, err
	}
	b := Bench{
		Link:      Link{Modem: "qualcomm", Attenuation: emulated.DefaultAttenuation},
		Pilot:     Pilot{Duty: true, Proximity: true, Latency: 5 * time.Millisecond},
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
	return b, b.check(lines)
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
	case b.Link.Interface == "":
		return errors.New(`it needs the interface under [link], such as interface = "eth1"`)
	case p.Driver == "" && (p.Port != "" || p.Command != nil):
		return errors.New("it needs the driver under [pilot]: evacharge, yeti, stdio or none")
	case p.Driver == "":
		p.Driver = None
	case (p.Driver == EVAcharge || p.Driver == Yeti) && p.Port == "":
		return fmt.Errorf(`the driver %s needs the port under [pilot], such as port = "/dev/ttyUSB0"`, p.Driver)
	case p.Driver == Stdio && p.Command == nil && b.Device.Command == nil:
		return errors.New("the driver stdio needs a program to talk to: a command under [device] or under [pilot]")
	}
	if line := lines["link.attenuation"]; line != 0 && b.Link.Modem != Emulated {
		return fmt.Errorf("line %d: attenuation applies only to the emulated modem", line)
	}
	if (b.V2G.Certificate == "") != (b.V2G.Key == "") {
		return errors.New("the certificate and the key under [v2g] go together: give both or neither")
	}
	for i, mac := range b.Link.Addresses {
		if mac == b.Device.Address || slices.Contains(b.Link.Addresses[:i], mac) {
			return fmt.Errorf("line %d: the address %v is given twice", lines["link.addresses"], mac)
		}
	}
	return nil
}
