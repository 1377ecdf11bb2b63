package benchfile

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/slacjudge/slacjudge/wire/mme"
)

const sample = `[link]
interface = "eth1"
modem = "lumissil"
[pilot]
driver = "evacharge"
port = "/dev/ttyUSB0"
[device]
command = ["evse", "-i", "Veth1"]
wait = 0.5
log = "device.log"
address = "02:00:00:00:00:9a"
[equipment]
eim = "operator"
psd = ["./psd.sh"]
attenuator = "none"
`

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	dir := t.TempDir()
	want := Bench{
		Dir:       dir,
		Link:      Link{Interface: "eth1", Modem: "lumissil"},
		Pilot:     Pilot{Driver: EVAcharge, Port: "/dev/ttyUSB0", States: allStates, Duty: true, Proximity: true, Latency: 5 * time.Millisecond},
		Device:    Device{[]string{"evse", "-i", "Veth1"}, dir, 500 * time.Millisecond, 0, filepath.Join(dir, "device.log"), mme.MAC{2, 0, 0, 0, 0, 0x9a}},
		Equipment: Equipment{map[string][]string{"eim": nil, "psd": {"./psd.sh"}}, 10 * time.Minute},
	}
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	for name, text := range map[string]string{
		"plain":   sample,
		"notepad": "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n\r\n"),
		"utf-16":  utf16,
		"typed": strings.NewReplacer("[link]", "[Link]", "modem", "MODEM", "lumissil", " Lumissil ", "evacharge", "EVAcharge", "operator", "Operator",
			"0.5", `"0,5"`, "02:00:00:00:00:9a", "02-00-00-00-00-9A").Replace(sample),
	} {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := Load(path, Overrides{}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	const link, program = "[link]\ninterface = 'eth1'\n", "[device]\ncommand = ['evse']\n"
	for text, want := range map[string]string{
		"":                                     "needs the interface under [link]",
		"[link]\ninterfce = 'eth1'":            `line 2: unknown setting "link.interfce"; did you mean interface under [link]?`,
		link + "port = '/dev/ttyS0'":           "did you mean port under [pilot]?",
		link + "Interface = 'eth2'":            "line 3: interface under [link] is already set on line 2",
		link + "modem = 'qualcom'":             "did you mean qualcomm?",
		link + "modem = two words":             "line 3 is not TOML",
		link + "modem = []":                    "takes one value",
		link + "model = 'qca7420'":             "only an emulated modem",
		link + "model = 'qca7421'":             "takes a model (ideal, qca7000",
		link + "lag = -1":                      "takes seconds from 0 to 60",
		link + "[pilot]\ndriver = 'yeti'":      "needs the port",
		link + "[pilot]\nport = '/dev/ttyS0'":  "needs the driver",
		link + "[pilot]\ndriver = 'stdio'":     "needs a program",
		link + "[device]\ncommand = 'evse -i'": "as a list",
		link + "[device]\nwait = nan":          "takes seconds from 0 to 3600",
		link + "[device]\nlog = 'ger\ufffdt'":  "save the file as UTF-8",
		link + "[equipment]\neim = './eim.sh'": `a command such as ["./eim.sh"]`,

		link + "[device]\nboot = 10":                           "only to a software device",
		link + "[device]\ncommand = ['evse', '-i{interface}']": "only in a private network",
		program + "[link]\nmodem = 'qualcomm'":                 "a real modem needs the interface",
		program + "[pilot]\ndriver = 'yeti'\nport = 'x'":       "a pilot board needs the interface",
		program + "[equipment]\neim = 'operator'":              "an operator needs the interface",

		link + "[pilot]\nstate_e_on = ['on']":                        "state_e_on and state_e_off under [pilot] go together",
		link + "[pilot]\nopen_line_off = ['off']":                    "open_line_on and open_line_off under [pilot] go together",
		link + "[pilot]\nstate_e_on = ['on']\nstate_e_off = ['off']": "a relay needs a pilot board",

		link + "addresses = ['ff:ff:ff:ff:ff:ff']":                      "one station",
		link + "addresses = ['02:00:00:00:00:01', '02:00:00:00:00:01']": "given twice",
	} {
		if _, err := parse([]byte(text), Overrides{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestTheTemplateShowsEverySetting(t *testing.T) {
	full := regexp.MustCompile(`(?m)^# (\w+ = )`).ReplaceAllString(strings.NewReplacer(`= "qualcomm"`, `= "emulated"`, `= "none"`, `= "stdio"`).Replace(Template), "$1")
	for _, text := range []string{Template, full} {
		if _, err := parse([]byte(text), Overrides{}); err != nil {
			t.Error(err)
		}
	}
	if shown, all := len(regexp.MustCompile(`(?m)^\w+ = `).FindAllString(full, -1)), len(new(Bench).keys()); shown != all {
		t.Errorf("it shows %d settings of %d", shown, all)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(Template))
	f.Fuzz(func(t *testing.T, text []byte) {
		if b, err := parse(text, Overrides{}); err == nil && (b.Private() && b.Device.Command == nil || b.Pilot.Driver == "" || len(b.Link.Addresses) > Stations) {
			t.Errorf("got %+v", b)
		}
	})
}
