package anonymize

import (
	"net/netip"
	"regexp"
	"strings"

	"github.com/slacjudge/slacjudge/wire/mme"
)

const macForm = `[[:xdigit:]]{2}(?:[:-][[:xdigit:]]{2}){5}`

var (
	// spelt fits IPv6 addresses, MAC addresses, and long runs of hex digits.
	spelt = regexp.MustCompile(`[[:xdigit:]]*(?::[[:xdigit:]]*){2,}|` + macForm + `|[[:xdigit:]]{4}(?:\.[[:xdigit:]]{4}){2}|[[:xdigit:]]{12,}`)
	// speltMAC finds an address that runs on into its surroundings, as in "mac:02:00:00:00:00:01".
	speltMAC = regexp.MustCompile(macForm + `:*$`)
)

// text replaces every address that is spelt as one, and the known values in plain hex.
func (a *anonymizer) text(text string) string {
	if text == "" {
		return ""
	}
	return spelt.ReplaceAllStringFunc(text, func(word string) string {
		bare := strings.TrimRight(word, ":") // as in "cannot reach fe80::1: no route"
		for _, candidate := range []string{word, bare, strings.TrimPrefix(bare, ":")} {
			if addr, err := netip.ParseAddr(candidate); err == nil && a.address(addr) != addr {
				return strings.Replace(word, candidate, a.address(addr).String(), 1)
			}
		}
		lower := []byte(strings.ToLower(word))
		if a.known.replace(lower) {
			return string(lower)
		}
		var mac mme.MAC
		start := 0
		if found := speltMAC.FindStringIndex(word); found != nil {
			start = found[0]
		}
		if strings.ContainsAny(bare, ":-.") && mac.UnmarshalText([]byte(bare[start:])) == nil && a.mac(mac) != mac {
			return word[:start] + a.mac(mac).String() + word[len(bare):]
		}
		return word
	})
}
