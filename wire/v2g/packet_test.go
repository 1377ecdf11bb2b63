package v2g_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

func TestSDP(t *testing.T) {
	for req, literal := range map[v2g.SDPRequest]string{
		{}:          "01fe 9000 00000002 10 00",
		{TLS: true}: "01fe 9000 00000002 00 00",
		{UDP: true}: "01fe 9000 00000002 10 10",
	} {
		data := testenv.Hex(literal)
		if got, err := testenv.Must(v2g.Parse(data)).SDPRequest(); err != nil || got != req || !bytes.Equal(req.Marshal(), data) {
			t.Errorf("%s reads as %+v, %v; %+v writes as %x", literal, got, err, req, req.Marshal())
		}
	}
	res := v2g.SDPResponse{Addr: netip.MustParseAddrPort("[fe80::1:2]:61341"), TLS: true}
	data := testenv.Hex("01fe 9001 00000014 fe800000000000000000000000010002 ef9d 00 00")
	if got, err := testenv.Must(v2g.Parse(data)).SDPResponse(); err != nil || got != res || !bytes.Equal(res.Marshal(), data) {
		t.Errorf("the response reads as %+v, %v and writes as %x", got, err, res.Marshal())
	}
}

func TestBadSDP(t *testing.T) {
	for _, literal := range []string{
		"01fe 9000 00000001 10", "01fe 9000 00000002 20 00", "01fe 9000 00000002 10 01", "01fe 9001 00000002 10 00",
	} {
		p := testenv.Must(v2g.Parse(testenv.Hex(literal)))
		_, reqErr := p.SDPRequest()
		_, resErr := p.SDPResponse()
		_, messageErr := p.Message()
		if reqErr == nil || resErr == nil || messageErr == nil {
			t.Errorf("%s gives %v, %v, %v; want three errors", literal, reqErr, resErr, messageErr)
		}
	}
}

func TestPacketNames(t *testing.T) {
	for literal, want := range map[string]string{
		"01fe 8001 00000002 8000":      "supportedAppProtocolReq",
		"01fe 8001 00000003 804880":    "supportedAppProtocolRes",
		"01fe 8001 00000003 809a00":    "DIN 70121",
		"01fe 8001 00000003 809800":    "ISO 15118-2",
		"01fe 8002 00000003 808c04":    "ISO 15118-20",
		"01fe 8004 00000003 809800":    "ISO 15118-20",
		"01fe 8101 00000001 80":        "ISO 15118-20",
		"01fe 8001 00000000":           "unknown V2GTP payload",
		"01fe a000 00000001 00":        "unknown V2GTP payload",
		"01fe 9000 00000002 1000 ffff": "SDP request",
	} {
		if got := testenv.Must(v2g.Parse(testenv.Hex(literal))).Name(); got != want {
			t.Errorf("%s is named %q, want %q", literal, got, want)
		}
	}
	for _, literal := range []string{"", "01fe 8001", "02fd 8001 00000000", "01fe 8001 00000002 80", "01fe 8001 ffffffff"} {
		if p, err := v2g.Parse(testenv.Hex(literal)); err == nil {
			t.Errorf("%q parses, as %v", literal, p)
		}
	}
}

func TestNameDoesNotAllocate(t *testing.T) {
	p := testenv.Must(v2g.Parse(testenv.Must(literals[4].message.Marshal())))
	if n := testing.AllocsPerRun(10, func() { p.Name() }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestSplitter(t *testing.T) {
	stream := slices.Concat(numbered(1), testenv.Hex("01fe a000 00000000"), numbered(2))
	want := []string{"ServiceDetailReq", "unknown V2GTP payload", "ServiceDetailReq"}
	for size := 1; size <= len(stream); size++ {
		var s v2g.Splitter
		var got []string
		for chunk := range slices.Chunk(stream, size) {
			packets, err := s.Feed(chunk)
			if err != nil {
				t.Fatal(err)
			}
			for _, p := range packets {
				got = append(got, p.Name())
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("chunks of %d give %q", size, got)
		}
	}
}

func TestSplitterStopsAtABadHeader(t *testing.T) {
	for _, bad := range []string{"16", "01ff", "01fe 8001 00010001"} {
		var s v2g.Splitter
		if packets, err := s.Feed(append(numbered(1), testenv.Hex(bad)...)); len(packets) != 1 || err == nil {
			t.Errorf("%s: got %v, %v; want a packet and an error", bad, packets, err)
		}
		if packets, err := s.Feed(numbered(2)); len(packets) != 0 || err == nil {
			t.Errorf("%s: then got %v, %v; want only the error", bad, packets, err)
		}
	}
}
