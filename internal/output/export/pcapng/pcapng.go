// Package pcapng writes a run for Wireshark: its frames, its pilot readings as
// ST vendor frames, and what the judge found as packet comments.
package pcapng

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/internal/output/term"
	"github.com/slacjudge/slacjudge/internal/pipeline/trace"
	"github.com/slacjudge/slacjudge/internal/version"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	// These keep an option within its 16 bits of length, and a block within what Wireshark reads.
	maxComment  = 4096
	maxComments = 256
	maxPorts    = 16

	ethernetLen = 14
)

// Summary describes a file that has been written.
type Summary struct {
	Packets int
	// Uncertainty is the widest of any interval in the run, which the file cannot hold.
	Uncertainty time.Duration
	// ClearText says that the run has the clear text of TLS, which is no frame and is left out.
	ClearText bool
}

// layout is what must be known of a run before its first packet is written.
type layout struct {
	Summary
	events trace.Trace
	tries  []*try   // of a private bench, by the time at which they began
	ports  []string // those with packets
	// cooked and plain say that some frame lacks its destination, and that some has one which a cooked header cannot hold.
	cooked, plain bool
}

// try is one try of a case on a private bench.
type try struct {
	name   string
	began  caseStart
	events []event.Event
}

type caseStart struct {
	id   string
	time int64
}

func survey(events trace.Trace) (*layout, error) {
	l, tries := &layout{events: events}, map[string]*try{}
	err := events(func(e event.Event) error {
		if name := event.Try(e.Source); name != "" {
			t := cmp.Or(tries[name], &try{name: name})
			tries[name], t.events = t, append(t.events, e)
			if e.Bound != nil && e.Bound.Phase == event.Precondition {
				t.began = caseStart{e.Bound.Case, e.Time}
			}
		}
		switch e.Kind {
		case event.KindFrame, event.KindV2G:
			l.cooked, l.plain = l.cooked || e.Frame.NoDestination, l.plain || !cookable(&e.Frame)
		case event.KindPilot:
		default:
			l.ClearText = l.ClearText || e.Kind == event.KindClearText
			return nil
		}
		l.Uncertainty = max(l.Uncertainty, 2*e.Uncertainty)
		if name := port(e.Source); !slices.Contains(l.ports, name) {
			l.ports = append(l.ports, name)
			if len(l.ports) > maxPorts {
				return fmt.Errorf("the run has frames from more than the limit of %d sources", maxPorts)
			}
		}
		return nil
	})
	slices.Sort(l.ports)
	l.tries = slices.SortedFunc(maps.Values(tries), func(a, b *try) int { return cmp.Compare(a.began.time, b.began.time) })
	return l, err
}

// Write writes a run. About becomes the file's own comment.
func Write(w io.Writer, events trace.Trace, comments *Comments, about []string) (Summary, error) {
	l, err := survey(events)
	if err != nil {
		return Summary{}, err
	}
	placed, lastOf := comments.place(l.tries), map[string]int{}
	err = l.packets(func(p *packet) error { // a comment may name a later frame, so all are numbered first
		l.Packets++
		lastOf[p.try] = l.Packets
		if placed.byFrame[p.Number] != nil {
			placed.inFile[p.Number] = l.Packets
		}
		return nil
	})
	if err != nil {
		return Summary{}, err
	}
	out, err := l.begin(w, about)
	if err != nil {
		return Summary{}, err
	}
	written := 0
	err = l.packets(func(p *packet) error {
		written++
		p.comments = append(p.comments, placed.of(p, written == lastOf[p.try])...)
		return l.write(out, p)
	})
	if err != nil {
		return Summary{}, err
	}
	return l.Summary, out.Flush()
}

// begin writes the headers. There is one interface wherever one will do, because libpcap reads no file with two link types.
func (l *layout) begin(w io.Writer, about []string) (*pcapgo.NgWriter, error) {
	interfaces := []pcapgo.NgInterface{{Name: "slacjudge", LinkType: layers.LinkTypeEthernet}, {Name: "cooked", LinkType: layers.LinkTypeLinuxSLL}}
	if !l.cooked {
		interfaces = interfaces[:1]
	} else if !l.plain {
		interfaces = interfaces[1:]
	}
	section := pcapgo.NgSectionInfo{Application: "slacjudge " + version.Program(), Comment: clip(strings.Join(safe(about), "\n"), 8*maxComment)}
	out, err := pcapgo.NewNgWriterInterface(w, interfaces[0], pcapgo.NgWriterOptions{SectionInfo: section})
	if err == nil && len(interfaces) > 1 {
		_, err = out.AddInterface(interfaces[1])
	}
	return out, err
}

func (l *layout) write(out *pcapgo.NgWriter, p *packet) error {
	data, info := p.Data, gopacket.CaptureInfo{Timestamp: time.Unix(0, p.time)}
	if l.cooked && (!l.plain || p.NoDestination) {
		data = cook(&p.Frame)
		if l.plain {
			info.InterfaceIndex = 1
		}
	}
	info.CaptureLength, info.Length = len(data), len(data)+p.Cut

	options := pcapgo.NgPacketOptions{Comments: safe(p.comments)}
	switch p.Direction {
	case event.In:
		options.Flags = &pcapgo.NgEpbFlags{Direction: pcapgo.NgEpbFlagDirectionInbound}
	case event.Out:
		options.Flags = &pcapgo.NgEpbFlags{Direction: pcapgo.NgEpbFlagDirectionOutbound}
	}
	if p.Number > 0 {
		options.PacketID = new(uint64(p.Number))
	}
	if p.lost {
		options.DropCount = new(uint64(1)) // at least
	}
	return out.WritePacketWithOptions(info, data, options)
}

func cookable(f *event.Frame) bool {
	return f.NoDestination || f.Direction == event.In && len(f.Data) >= ethernetLen && mme.MAC(f.Data) == mme.Broadcast
}

// cook gives a frame the Linux cooked header that it was captured with, rather than make up its destination.
func cook(f *event.Frame) []byte {
	const toHost, broadcast, outgoing, ethernet = 0, 1, 4, 1
	var header [ethernetLen]byte
	n := copy(header[:], f.Data)
	how := byte(toHost)
	if f.Direction == event.Out {
		how = outgoing
	} else if !f.NoDestination {
		how = broadcast
	}
	return slices.Concat([]byte{0, how, 0, ethernet, 0, 6}, header[6:12], []byte{0, 0}, header[12:], f.Data[n:])
}

func safe(texts []string) (out []string) {
	for _, text := range texts[:min(len(texts), maxComments)] {
		out = append(out, cmp.Or(clip(term.Safe(text), maxComment), " "))
	}
	return out
}

func clip(text string, size int) string {
	if len(text) <= size {
		return text
	}
	return strings.ToValidUTF8(text[:size], "") + "…"
}
