package mme

import (
	"encoding/hex"
	"fmt"
	"net"
)

// MAC is an Ethernet address. It prints in lower case with colons.
type MAC [6]byte

var (
	// Broadcast reaches every station.
	Broadcast = MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	// LocalModem reaches the Qualcomm modem attached to the sender, whatever its own address.
	LocalModem = MAC{0x00, 0xb0, 0x52, 0x00, 0x00, 0x01}
)

func (m MAC) String() string { return net.HardwareAddr(m[:]).String() }

// MarshalText gives the form of String.
func (m MAC) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads any usual spelling of a six-byte address.
func (m *MAC) UnmarshalText(text []byte) error {
	addr, err := net.ParseMAC(string(text))
	if err != nil || len(addr) != len(m) {
		return fmt.Errorf("%q is not a MAC address such as 02:00:00:00:00:01", text)
	}
	*m = MAC(addr)
	return nil
}

// Run identifies one matching process. It prints as plain hex.
type Run [8]byte

func (r Run) String() string { return hex.EncodeToString(r[:]) }
