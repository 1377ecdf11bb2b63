package capture_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/capture"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// exchange has gaps that grow and shrink, as real ones do, and a frame whose last characters look like hex.
var exchange = []record{
	{at: 0, data: request}, {at: 12 * ms, data: answer}, {at: 20 * ms, data: arp}, {at: 220 * ms, data: slices.Concat(request, []byte("....ab 12"))},
	{at: 231 * ms, data: mme.New(mme.AttenCharInd, evse, ev, mme.RunID.Is(mme.Run{1, 2, 3})).Bytes()}, {at: 400 * ms, data: sdp}, {at: 410 * ms, data: segment},
}

// frames lists the frames among events, with their times from the first.
func frames(events []event.Event) (list []string) {
	var first int64
	for _, e := range events {
		if f := e.Frame; f.Number > 0 {
			if list == nil {
				first = e.Time
			}
			at := time.Duration(e.Time - first).String()
			if e.Uncertainty >= time.Hour {
				at = "untimed"
			}
			list = append(list, fmt.Sprintf("%d %s %x cut %d", f.Number, at, f.Data, f.Cut))
		}
	}
	return list
}

func notes(events []event.Event) (all string) {
	for _, e := range events {
		all += e.Note
	}
	return all
}

func wantFrames(t *testing.T, text string, pcap []byte, timed bool) []event.Event {
	t.Helper()
	want := read(t, pcap)
	for i := range want {
		if !timed {
			want[i].Uncertainty = time.Hour
		}
	}
	got := read(t, []byte(text))
	if !slices.Equal(frames(got), frames(want)) || strings.Contains(notes(got), "no timing") == timed {
		t.Fatalf("%.600s\n got %s\nwant %s\nnotes: %s", text, strings.Join(frames(got), "\n     "), strings.Join(frames(want), "\n     "), notes(got))
	}
	return got
}

func printed(t *testing.T, file []byte, command string) string {
	t.Helper()
	args := strings.Fields(command)
	cmd := exec.Command(testenv.Tool(t, args[0]), append(args[1:], "-r", "-")...)
	cmd.Stdin = bytes.NewReader(file)
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(command, err)
	}
	return string(out)
}

func TestWhatTcpdumpPrints(t *testing.T) {
	files := map[string][]byte{"Ethernet": pcap(exchange...), "cooked": cooked(1), "cooked, version 2": cooked(2)}
	for name, file := range files {
		for _, dump := range []string{"-x", "-X", "-xx", "-XX", "-e -x", "-e -X", "-e -xx", "-e -XX", "-q -X", "-vv -# --nano -X"} {
			if name != "Ethernet" && !strings.Contains(dump, "-e") && !strings.Contains(dump, "xx") {
				continue // tcpdump then shows no address for IPv6
			}
			for _, times := range []string{"", "-t", "-tt", "-ttt", "-tttt", "-ttttt"} {
				if name != "Ethernet" && times != "-tt" {
					continue
				}
				t.Run(name+" "+dump+" "+times, func(t *testing.T) {
					wantFrames(t, printed(t, file, "tcpdump -n "+dump+" "+times), file, times != "-t")
				})
			}
		}
	}
	tagged := pcap(edited(func(frame []byte) []byte { return slices.Insert(frame, 12, 0x81, 0, 0x60, 7) })...)
	wantFrames(t, printed(t, tagged, "tcpdump -n -e -x"), tagged, true)
	snapped := pcap(record{data: answer[:30], cut: 30})
	wantFrames(t, printed(t, snapped, "tcpdump -n -x"), snapped, true)
}

func TestWhatWiresharkPrints(t *testing.T) {
	file := pcap(exchange...)
	for command, timed := range map[string]bool{"-x": false, "-P -x": true, "-P -x -t d": true, "-P -x -t ad": true, "-P -V -x": true, "-V -x": true, "-F k12text -w -": true} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			wantFrames(t, printed(t, file, "tshark -n "+command), file, timed)
		})
	}
}

func TestTcpdumpWithoutTheBytesOfADiscoveryIsALoss(t *testing.T) {
	events := read(t, []byte(printed(t, pcap(exchange...), "tcpdump -n")))
	wantStory(t, events, "frame 1, frame 2, frame 4, frame 5, loss frame 6: tcpdump does not show its bytes; print it with -xx, "+
		"loss frame 7: tcpdump does not show its bytes; print it with -xx, heartbeat "+(time.Duration(events[0].Time)+410*ms-epoch).String())
}

// logged writes the exchange, a frame at a time.
func logged(write func(at time.Duration, frame []byte) string) string {
	text := "boot: firmware 1.2, MAC 02:00:00:00:00:01\nkey 50 d3 e4 93 3f 85 5b 70 40 78 4d f8 15 aa 8d b7\n"
	for _, r := range exchange {
		text += write(r.at, r.data) + "\nstate 12 entered\n"
	}
	return text
}

func each(frame []byte, format, separator string) string {
	var parts []string
	for _, b := range frame {
		parts = append(parts, fmt.Sprintf(format, b))
	}
	return strings.Join(parts, separator)
}

func rows(frame []byte, width int, write func(offset int, row []byte) string) (text string) {
	for i := 0; i < len(frame); i += width {
		text += write(i, frame[i:min(i+width, len(frame))]) + "\n"
	}
	return text
}

func characters(row []byte) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return '.'
		}
		return r
	}, string(bytes.ToValidUTF8(row, []byte("."))))
}

func clock(at time.Duration) time.Time { return time.Unix(0, int64(epoch+at)).UTC() }

var logs = map[string]func(at time.Duration, frame []byte) string{
	"milliseconds": func(at time.Duration, f []byte) string { return fmt.Sprintf("[%d] ETH rx HP: %x", 1070+at/ms, f) },
	"with a unit": func(at time.Duration, f []byte) string {
		return fmt.Sprintf("%d us RX %d: % X", at.Microseconds(), len(f), f)
	},
	"kernel": func(at time.Duration, f []byte) string {
		return fmt.Sprintf("[%12.6f] qcaspi: %s", 3+at.Seconds(), each(f, "%02x", ":"))
	},
	"epoch": func(at time.Duration, f []byte) string {
		return fmt.Sprintf("%d.%06d,tx,%x", clock(at).Unix(), at.Microseconds(), f)
	},
	"Arduino": func(at time.Duration, f []byte) string {
		return clock(at).Format("15:04:05.000") + " -> " + each(f, "%X", " ")
	},
	"midnight": func(at time.Duration, f []byte) string {
		return time.Unix(86399, 9e8).UTC().Add(at).Format("[15:04:05.000] ") + each(f, "0x%02X", ", ")
	},
	"Python": func(at time.Duration, f []byte) string {
		return "INFO " + clock(at).Format("2006-01-02 15:04:05,000") + " got b'" + each(f, `\x%02x`, "") + "'"
	},
	"SPI header": func(at time.Duration, f []byte) string {
		if f[13] == 6 {
			return fmt.Sprintf("t=%dms % x", at/ms, f)
		}
		return fmt.Sprintf("t=%dms aa aa aa aa %02x 00 00 00 % x", at/ms, len(f), f)
	},
	"ESP-IDF": func(at time.Duration, f []byte) string {
		return rows(f, 16, func(_ int, row []byte) string {
			return fmt.Sprintf("\x1b[0;32mI (%d) plc: % x \x1b[0m", 900+at/ms, row)
		})
	},
	"under a title": func(at time.Duration, f []byte) string {
		return fmt.Sprintf("[%.3f] RX (%d bytes):\n", 7+at.Seconds(), len(f)) + rows(f, 16, func(_ int, row []byte) string { return fmt.Sprintf("  % x", row) })
	},
	"text2pcap": func(at time.Duration, f []byte) string {
		return clock(at).Format(time.RFC3339Nano) + "\n" + hex.Dump(f)
	},
	"untimed":         func(_ time.Duration, f []byte) string { return hex.EncodeToString(f) },
	"untimed, colons": func(_ time.Duration, f []byte) string { return each(f, "%02x", ":") },
	"untimed, open-plc-utils": func(_ time.Duration, f []byte) string {
		return rows(f, 16, func(offset int, row []byte) string {
			return fmt.Sprintf("%08X %-47s %s", offset, each(row, "%02X", " "), characters(row))
		})
	},
	"untimed, C arrays": func(_ time.Duration, f []byte) string {
		return "static const unsigned char pkt[] = {\n" + rows(f, 8, func(_ int, row []byte) string {
			return each(row, "0x%02x", ", ") + ", /* " + characters(row) + " */"
		}) + "};"
	},
	"untimed, counted": func(at time.Duration, f []byte) string {
		return fmt.Sprintf("[%d] %x", slices.IndexFunc(exchange, func(r record) bool { return r.at == at }), f)
	},
}

func TestFramesInLogs(t *testing.T) {
	for name, write := range logs {
		t.Run(name, func(t *testing.T) {
			wantFrames(t, logged(write), pcap(exchange...), !strings.HasPrefix(name, "untimed"))
		})
	}
}

func TestTextAsPeoplePassItOn(t *testing.T) {
	file := pcap(exchange...)
	text := printed(t, file, "tcpdump -n -e -X")
	for name, changed := range map[string]string{
		"CRLF":          strings.ReplaceAll(text, "\n", "\r\n"),
		"UTF-16":        testenv.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)),
		"in a message":  "It fails at 10:15:00, see:\n```\n" + text + "```\nThanks",
		"quoted":        "> " + strings.ReplaceAll(text, "\n", "\n> "),
		"double spaced": strings.ReplaceAll(text, "\n", "\n\n"),
		"no indent":     strings.ReplaceAll(text, "\t", ""),
		"web spaces":    strings.NewReplacer("\t", "\u00a0\u00a0", "  ", "\u00a0 ").Replace(text),
		"boot noise":    "\x00r\xff\xfe\x00l\x8c\n" + text,
		"compressed":    string(gzipped([]byte(text))),
	} {
		t.Run(name, func(t *testing.T) { wantFrames(t, changed, file, true) })
	}
}

func TestALogsTimesAreLessCertain(t *testing.T) {
	text := []byte(logged(logs["milliseconds"]))
	for given, want := range map[time.Duration]time.Duration{0: 2500 * time.Microsecond, 1: ms / 2, 40 * ms: 20 * ms} {
		events, _, err := tryRead(text, capture.Options{Uncertainty: given})
		i := slices.IndexFunc(events, func(e event.Event) bool { return e.Kind == event.KindFrame })
		if err != nil || events[i].Uncertainty != want || !strings.Contains(notes(events), "taken for milliseconds") {
			t.Errorf("given %v: %v, error %v", given, events, err)
		}
	}
}

func TestTimesThatMayBeGapsOrNotAreNotJudged(t *testing.T) {
	file := pcap(record{data: request}, record{at: 10 * ms, data: answer}, record{at: 200 * ms, data: request})
	wantFrames(t, printed(t, file, "tcpdump -n -x -ttt"), file, false)
	wantFrames(t, printed(t, file, "tcpdump -n -x -ttttt"), file, false)
}

func TestAShortMessageIsTheTextsFaultUnlessItsLengthIsStated(t *testing.T) {
	dump := strings.SplitAfter(hex.Dump(answer), "\n")
	for text, wantCut := range map[string]bool{
		fmt.Sprintf("rx %x", answer[:30]):                     true,
		fmt.Sprintf("rx % x ...", answer[:30]):                true,
		fmt.Sprintf("rx 60 bytes: % x", answer[:30]):          true,
		fmt.Sprintf("rx %x0%x", answer[:25], answer[26:]):     true,
		fmt.Sprintf("rx % x 0 % x", answer[:25], answer[26:]): true,
		dump[0] + dump[1] + dump[3]:                           true,
		fmt.Sprintf("rx 30 bytes: % x", answer[:30]):          false,
	} {
		events := read(t, []byte(text))
		i := slices.IndexFunc(events, func(e event.Event) bool { return e.Kind == event.KindFrame })
		f := events[i].Frame
		if missing := testenv.Must(mme.Parse(f.Data)).Missing(); !bytes.HasPrefix(answer, f.Data) || missing == 0 || (f.Cut >= missing) != wantCut {
			t.Errorf("%s: %x, cut %d", text, f.Data, f.Cut)
		}
	}
}

func TestRepeatedRowsOfHexdump(t *testing.T) {
	frame := slices.Concat(request, make([]byte, 36))
	dump := strings.SplitAfter(hex.Dump(frame), "\n")
	wantFrames(t, strings.Join(dump[:3], "")+"*\n00000060\n", pcap(record{data: frame}), false)
}

// endless repeats a text for ever.
type endless string

func (e endless) Read(p []byte) (n int, _ error) {
	for n+len(e) <= len(p) {
		n += copy(p[n:], e)
	}
	return max(n, copy(p, e)), nil
}

func TestLimitsOfText(t *testing.T) {
	for _, c := range []struct {
		text         io.Reader
		words        string
		isNotCapture bool
	}{
		{endless("a"), "line 1 is longer than the limit of 64 KiB", true},
		{endless("\x00\xff\n"), "not a pcap", true},
		{strings.NewReader(printedSummary), "shows no whole frame in hex; tcpdump -xx", true},
		{endless(strings.Repeat("-", 1023) + "\n"), "within the limit of 16 MiB", true},
		{io.MultiReader(strings.NewReader(fmt.Sprintf("%x\n\n", request)), endless("00")), "line 3 is longer than the limit of 64 KiB", false},
	} {
		_, err := capture.Read(c.text, capture.Options{}, func(event.Event) error { return nil })
		if err == nil || !strings.Contains(err.Error(), c.words) || errors.Is(err, capture.ErrNotCapture) != c.isNotCapture {
			t.Errorf("%v, want %q", err, c.words)
		}
	}
}

func TestOtherTextIsNoCapture(t *testing.T) {
	for _, text := range []string{pilotCSV(), eventLog, hex.Dump(pcap(traffic...)), "sha256 " + strings.Repeat("5dcb757a", 8), printedSummary} {
		if err := capture.Sniff(strings.NewReader(text)); !errors.Is(err, capture.ErrNotCapture) {
			t.Errorf("%.40q: %v", text, err)
		}
	}
}

const printedSummary = "    1   0.000000 02:00:00:00:00:01 → Broadcast    HomePlug AV 60 CM_SLAC_PARM.REQ\n"

func TestTheSharedTextAgreesWithItsCapture(t *testing.T) {
	text := testenv.Must(os.ReadFile(filepath.Join(testenv.Shared(t, "field"), "14-tcpdump-text.txt")))
	events := read(t, text)
	if cnf := testenv.Must(mme.Parse(events[1].Frame.Data)); len(frames(events)) != 6 || cnf.Type != mme.SlacParmCnf || events[1].Time-events[0].Time != 17e6 {
		t.Errorf("%v", frames(events))
	}
}

func FuzzText(f *testing.F) {
	for _, write := range logs {
		f.Add(write(0, request) + "\n" + write(12*ms, sdp))
	}
	f.Add(" 00:00:00.000000 02:00:00:00:00:01 > Broadcast, ethertype Unknown (0x88e1), length 60: \n\t0x0000:  0164 6000 0000 0001 0203\n" +
		"-00:00:00.000100 IP6 fe80::1.5 > ff02::1.15118: UDP, length 10\n" + hex.Dump(sdp[14:]))
	f.Add("Frame 1: 60 bytes on wire\n Epoch Time: 1700000000.1 seconds\nFrame (60 bytes):\n" + hex.Dump(request) + "*\n00000080\n")
	f.Fuzz(func(t *testing.T, text string) { checkEvents(t, []byte(text)) })
}
