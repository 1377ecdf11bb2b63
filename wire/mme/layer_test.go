package mme

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"os/exec"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

func TestEveryMessageIsAGopacketLayer(t *testing.T) {
	for _, v := range vectors {
		built := New(v.t, ev, evse, v.values...)
		buffer := gopacket.NewSerializeBuffer()
		header := &layers.Ethernet{SrcMAC: ev[:], DstMAC: evse[:], EthernetType: EtherType}
		if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{}, header, &built.Message); err != nil || !bytes.Equal(buffer.Bytes(), built.Bytes()) {
			t.Errorf("%v is serialised as %x, error %v", v.t, buffer.Bytes(), err)
		}

		packet := gopacket.NewPacket(ethernet(v.hex), layers.LayerTypeEthernet, gopacket.Default)
		m, ok := packet.Layer(v.t.LayerType()).(*Message)
		if !ok || m.LayerType().String() != v.t.String() || !bytes.Equal(m.LayerContents(), testenv.Hex(v.hex)) || packet.Metadata().Truncated {
			t.Errorf("%v is decoded as %v", v.t, packet)
		}

		var into Message
		var decoded []gopacket.LayerType
		parser := gopacket.NewDecodingLayerParser(layers.LayerTypeEthernet, new(layers.Ethernet), &into)
		if err := parser.DecodeLayers(ethernet(v.hex), &decoded); err != nil || !(Frame{Message: into}).Has(v.values...) || into.Type != v.t {
			t.Errorf("%v is parsed as %v, error %v", v.t, decoded, err)
		}
	}
}

func TestGopacketSeesOddMessages(t *testing.T) {
	decode := func(message string) gopacket.Packet {
		return gopacket.NewPacket(ethernet(message), layers.LayerTypeEthernet, gopacket.Default)
	}
	if p := decode("00 4ea1 00b052"); p.Layer(LayerTypeOther) == nil {
		t.Errorf("an unknown type: %v", p)
	}
	if p := decode("01 6460 0000 00"); p.Layer(SlacParmReq.LayerType()) == nil || !p.Metadata().Truncated {
		t.Errorf("a short body: %v", p)
	}
	if p := decode("01 64"); p.ErrorLayer() == nil || !errors.Is(p.ErrorLayer().Error(), errShortHeader) {
		t.Errorf("a short header: %v", p)
	}
}

// dissect returns, for each frame, the bytes that Wireshark's fields cover.
func dissect(t *testing.T, frames [][]byte) (packets []map[string]string) {
	t.Helper()
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	err := w.WriteFileHeader(65535, layers.LinkTypeEthernet)
	for _, frame := range frames {
		err = errors.Join(err, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(frame), Length: len(frame)}, frame))
	}
	cmd := exec.Command(testenv.Tool(t, "tshark"), "-n", "-r", "-", "-T", "pdml")
	cmd.Stdin = &file
	out, runErr := cmd.Output()
	err = errors.Join(err, runErr)
	if err != nil {
		t.Fatal(err)
	}
	for decoder := xml.NewDecoder(bytes.NewReader(out)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return packets
		} else if err != nil {
			t.Fatal(err)
		}
		if element, ok := token.(xml.StartElement); ok && element.Name.Local == "packet" {
			packets = append(packets, map[string]string{})
		} else if ok && len(packets) > 0 {
			attributes := map[string]string{}
			for _, a := range element.Attr {
				attributes[a.Name.Local] = a.Value
			}
			packets[len(packets)-1][attributes["name"]] += attributes["value"]
		}
	}
}

func TestWiresharkFindsEachFieldWhereWePutIt(t *testing.T) {
	var frames [][]byte
	for _, v := range vectors {
		frames = append(frames, New(v.t, ev, evse, v.values...).Bytes())
	}
	packets := dissect(t, frames)
	for i, v := range vectors {
		if _, malformed := packets[i]["_ws.malformed"]; malformed {
			t.Errorf("%v is malformed", v.t)
		}
		group := ""
		for field := range strings.FieldsSeq(v.wireshark) {
			name, want, _ := strings.Cut(field, "=")
			if name[0] == '.' { // in the same group as the last
				name = group + name
			}
			group = name[:strings.LastIndex(name, ".")]
			if got := packets[i]["homeplug_av."+name]; got != want {
				t.Errorf("%v: %s is %q, want %s", v.t, name, got, want)
			}
		}
	}
}
