package anonymize

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// names gives each value its replacement. Until finish it remembers what it is asked; from then on it is only read.
type names struct {
	secret   []byte
	finished bool

	macs      map[mme.MAC]mme.MAC
	keys      map[mme.Key]mme.Key
	addresses map[netip.Addr]netip.Addr
	nids      map[[nidLen]byte]bool
	draws     map[string]bool

	// keyed holds, by the first six bytes of a key's NID, how that differs from the NID of the key's replacement.
	keyed map[[6]byte][nidLen]byte
	// tails holds the halves of the MAC addresses that are no vendor's prefix.
	tails map[[3]byte]bool
	known dictionary
}

const nidLen = 7

func newNames(secret []byte) *names {
	return &names{
		secret: secret, macs: map[mme.MAC]mme.MAC{}, keys: map[mme.Key]mme.Key{}, addresses: map[netip.Addr]netip.Addr{},
		nids: map[[nidLen]byte]bool{}, draws: map[string]bool{}, keyed: map[[6]byte][nidLen]byte{}, tails: map[[3]byte]bool{},
	}
}

// derive gives 32 bytes that nobody can tell from random ones without the secret.
func (n *names) derive(purpose string, value []byte) []byte {
	h := hmac.New(sha256.New, n.secret)
	h.Write(append([]byte(purpose+"\x00"), value...))
	return h.Sum(nil)
}

// recall returns the replacement of a value, which it makes if it is new.
func recall[T comparable](n *names, seen map[T]T, value T, invent func() T) T {
	replacement, ok := seen[value]
	if !ok {
		replacement = invent()
		if !n.finished {
			seen[value] = replacement
		}
	}
	return replacement
}

// tail replaces the last three bytes of an address. They depend on nothing else, because a solicited-node address has no more.
func (n *names) tail(address []byte) []byte { return n.derive("tail", address[len(address)-3:])[:3] }

// mac gives a locally administered address, except for those that name no device.
func (n *names) mac(m mme.MAC) mme.MAC {
	const group, local = 1, 2
	switch prefix := string(m[:3]); {
	case prefix == "\x33\x33\xff":
		return mme.MAC(slices.Concat(m[:3], n.tail(m[:])))
	case m == mme.MAC{}, m == mme.Broadcast, m == mme.LocalModem, prefix == "\x33\x33\x00", prefix == "\x01\x80\xc2", prefix == "\x01\x00\x5e":
		return m
	}
	return recall(n, n.macs, m, func() mme.MAC {
		replacement := mme.MAC(slices.Concat(n.derive("mac", m[:])[:3], n.tail(m[:])))
		replacement[0] = replacement[0]&^group | m[0]&group | local
		return replacement
	})
}

// key leaves zero alone, which means no key.
func (n *names) key(k mme.Key) []byte {
	if k != (mme.Key{}) {
		k = recall(n, n.keys, k, func() mme.Key { return mme.Key(n.derive("key", k[:])) })
	}
	return k[:]
}

// nid gives the NID of a key's replacement for the NID of that key, and keeps the security level.
func (n *names) nid(id [nidLen]byte) []byte {
	if change, ok := n.keyed[[6]byte(id[:])]; ok {
		subtle.XORBytes(id[:], id[:], change[:])
	} else if id != [nidLen]byte{} {
		if !n.finished {
			n.nids[id] = true
		}
		copy(id[:], n.derive("nid", id[:6])[:6])
	}
	return id[:]
}

// draw replaces a random value of the tester's, from which its seed could be worked out.
func (n *names) draw(value []byte) []byte {
	if len(value) < shortest || len(value) > sha256.Size {
		return value
	}
	if !n.finished {
		n.draws[string(value)] = true
	}
	return n.derive("draw", value)[:len(value)]
}

// runID keeps a RunID unless it was drawn by the tester or made from an address.
func (n *names) runID(id []byte) []byte {
	if replaced := bytes.Clone(id); n.known.replace(replaced) {
		return replaced
	}
	for i := range len(id) - 2 {
		if n.tails[[3]byte(id[i:])] {
			return n.derive("run id", id)[:len(id)]
		}
	}
	return id
}

var (
	solicitedNode = netip.MustParsePrefix("ff02::1:ff00:0/104")
	routable      = []netip.Prefix{netip.MustParsePrefix("2000::/3"), netip.MustParsePrefix("fc00::/7")}
)

// address keeps the kind of an IPv6 address, and its tie to a MAC address if it has one.
func (n *names) address(addr netip.Addr) netip.Addr {
	b := addr.As16()
	fromMAC := b[11] == 0xff && b[12] == 0xfe && addr.IsGlobalUnicast() && !addr.Is4In6()
	switch {
	case !addr.Is6() || addr.Is4In6():
		return addr
	case solicitedNode.Contains(addr):
		copy(b[13:], n.tail(b[:]))
		return netip.AddrFrom16(b)
	case !fromMAC && !addr.IsLinkLocalUnicast() && !routable[0].Contains(addr) && !routable[1].Contains(addr):
		return addr
	}
	return recall(n, n.addresses, addr, func() netip.Addr {
		if !addr.IsLinkLocalUnicast() {
			copy(b[2:8], n.derive("prefix", b[:8]))
		}
		if b[11] == 0xff && b[12] == 0xfe {
			copy(b[8:], interfaceID(n.mac(mme.MAC{b[8] ^ 2, b[9], b[10], b[13], b[14], b[15]})))
		} else {
			copy(b[8:], slices.Concat(n.derive("interface", b[8:])[:5], n.tail(b[:])))
		}
		return netip.AddrFrom16(b)
	})
}

func interfaceID(m mme.MAC) []byte { return v2g.LinkLocal(m).AsSlice()[8:] }

// finish puts all that was learnt, and the vehicles' EVCCIDs, into the dictionary.
func (n *names) finish(vehicles map[string]bool) {
	for id := range vehicles {
		if len(id) == len(mme.MAC{}) {
			n.mac(mme.MAC([]byte(id)))
		}
	}
	n.finished = true
	for key, replacement := range n.keys {
		var change [nidLen]byte
		subtle.XORBytes(change[:], key.NID(), replacement.NID())
		n.keyed[[6]byte(key.NID())] = change
		n.nids[[nidLen]byte(key.NID())] = true
		n.learn(key[:], replacement[:])
	}
	n.keyed[[6]byte(mme.Key{}.NID())] = [nidLen]byte{}
	for id := range n.nids {
		n.learn(id[:], n.nid(id))
	}
	for value := range n.draws {
		n.learn([]byte(value), n.draw([]byte(value)))
	}
	for mac, replacement := range n.macs {
		n.learnMAC(mac, replacement)
	}
	for addr, replacement := range n.addresses {
		n.learn(addr.AsSlice(), replacement.AsSlice())
	}
	for text := range vehicles {
		if id := []byte(text); len(id) <= sha256.Size && !n.known.replace(bytes.Clone(id)) && len(id) > len(mme.MAC{}) {
			n.learn(id, n.derive("vehicle", id)[:len(id)])
		}
	}
}

func (n *names) learnMAC(mac, replacement mme.MAC) {
	if !n.learn(mac[:], replacement[:]) {
		return
	}
	n.known.add(interfaceID(mac), interfaceID(replacement))
	for _, separator := range []string{":", "-"} {
		n.learnText(strings.ReplaceAll(mac.String(), ":", separator), strings.ReplaceAll(replacement.String(), ":", separator))
	}
	if bytes.Count(mac[3:], []byte{0}) == 0 {
		n.tails[[3]byte(mac[3:])] = true
	}
	backwards := func(m mme.MAC) mme.MAC { return mme.MAC{m[5], m[4], m[3], m[2], m[1], m[0]} }
	if _, taken := n.macs[backwards(mac)]; !taken && bytes.Count(mac[:], []byte{0}) <= 2 {
		from, to := backwards(mac), backwards(replacement)
		n.known.add(from[:], to[:])
	}
}

// learn has a value looked for everywhere, as bytes and in hex. It refuses one that is nearly
// all zeros, which would be found where it is not; in its own field that is still replaced.
func (n *names) learn(value, replacement []byte) bool {
	if len(value)-bytes.Count(value, []byte{0}) < 2 {
		return false
	}
	n.known.add(value, replacement)
	n.learnText(hex.EncodeToString(value), hex.EncodeToString(replacement))
	return true
}

func (n *names) learnText(value, replacement string) {
	n.known.add([]byte(value), []byte(replacement))
	n.known.add([]byte(strings.ToUpper(value)), []byte(strings.ToUpper(replacement)))
}
