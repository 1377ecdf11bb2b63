package sockets

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/testutil/testcert"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// party is one end of the cable, with what it has received and observed, as words.
type party struct {
	*Network
	t                  *testing.T
	addr               netip.AddrPort
	received, observed chan string
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, name string, end hal.End, c Credentials) *party {
	t.Helper()
	n, err := New(name, c)
	must(t, err)
	t.Cleanup(func() { _ = n.Close() })
	p := &party{Network: n, t: t, received: make(chan string, 99), observed: make(chan string, 99)}
	n.Listen(func(o hal.Observation) {
		switch {
		case o.Report != nil:
			p.observed <- o.Report.Name + ": " + o.Report.Error
		case o.Outbound:
			p.observed <- "out " + string(o.ClearText)
		case o.ClearText != nil:
			p.observed <- "in " + string(o.ClearText)
		}
	})
	p.addr, err = n.Open(end, hal.Receiver{
		Datagram: func(from netip.AddrPort, data []byte) { p.received <- string(data) + " from " + from.String() },
		Data:     func(data []byte) { p.received <- string(data) },
		Closed:   func() { p.received <- "closed" },
	})
	must(t, err)
	return p
}

// next asserts how the next word of a channel begins, and returns the rest.
func (p *party) next(words chan string, want string) string {
	p.t.Helper()
	select {
	case got := <-words:
		rest, ok := strings.CutPrefix(got, want)
		if !ok {
			p.t.Fatalf("got %q, want %q", got, want)
		}
		return rest
	case <-time.After(20 * time.Second):
		p.t.Fatalf("got nothing, want %q", want)
		return ""
	}
}

func cable(t *testing.T, ofVehicle, ofCharger Credentials) (vehicle, charger *party) {
	testnet.Enter(t)
	testnet.Address(t, testnet.Tester, "fe80::1")
	testnet.Address(t, testnet.Device, "fe80::2")
	return open(t, testnet.Tester, hal.Vehicle, ofVehicle), open(t, testnet.Device, hal.Charger, ofCharger)
}

func load(t *testing.T, files testcert.Files) Credentials {
	c, err := LoadCredentials(files.Certificate, files.Key, files.Root)
	must(t, err)
	return c
}

func TestDiscoveryAndBothKindsOfConnection(t *testing.T) {
	c := load(t, testcert.New(t))
	vehicle, charger := cable(t, c, c)
	must(t, vehicle.SendTo(v2g.SDPMulticast().Addr, []byte("search")))
	from := netip.MustParseAddrPort(charger.next(charger.received, "search from "))
	must(t, charger.SendTo(from, []byte("here")))
	vehicle.next(vehicle.received, "here from ")
	if from.Port() < firstPort || charger.addr.Port() < firstPort {
		t.Errorf("%v or %v is outside the dynamic ports", from, charger.addr)
	}

	for _, secure := range []bool{false, true} {
		must(t, errors.Join(vehicle.Connect(charger.addr, secure), vehicle.Write([]byte("request")), vehicle.HangUp()))
		charger.next(charger.received, "request")
		charger.next(charger.received, "closed")
		must(t, errors.Join(charger.Write([]byte("response")), charger.HangUp()))
		vehicle.next(vehicle.received, "response")
		vehicle.next(vehicle.received, "closed")
	}
	vehicle.next(vehicle.observed, "out request")
	vehicle.next(vehicle.observed, "in response")
	if len(vehicle.observed) > 0 {
		t.Errorf("the plain connection was observed too: %q", <-vehicle.observed)
	}
}

func TestAChargerUnderAnotherRootIsRefused(t *testing.T) {
	vehicle, charger := cable(t, load(t, testcert.New(t)), load(t, testcert.New(t)))
	must(t, errors.Join(vehicle.Connect(charger.addr, true), vehicle.Write([]byte("request"))))
	vehicle.next(vehicle.observed, "tls: x509: certificate signed by unknown authority")
	charger.next(charger.observed, "tls: remote error")
	charger.next(charger.received, "closed")
}

func TestARefusedConnectionIsAClosedOne(t *testing.T) {
	vehicle, charger := cable(t, Credentials{}, Credentials{})
	if vehicle.Connect(charger.addr, true) == nil {
		t.Error("TLS was tried with no trust anchor")
	}
	charger.Reset()
	must(t, errors.Join(vehicle.Connect(charger.addr, false), vehicle.Write([]byte("request")), vehicle.HangUp()))
	vehicle.next(vehicle.received, "closed")
}

func TestAnInterfaceWithoutIPv6IsNamed(t *testing.T) {
	testnet.Enter(t)
	if _, err := New("lo", Credentials{}); !errors.Is(err, ErrNoAddress) {
		t.Errorf("got %v", err)
	}
}

func TestBadCredentialsAreNamed(t *testing.T) {
	files, other := testcert.New(t), testcert.New(t)
	for want, paths := range map[string][3]string{
		"private key does not match": {files.Certificate, other.Key, ""},
		"holds no PEM certificate":   {"", "", files.Key},
		"the trust anchor: open":     {"", "", files.Root + ".gone"},
	} {
		if _, err := LoadCredentials(paths[0], paths[1], paths[2]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
