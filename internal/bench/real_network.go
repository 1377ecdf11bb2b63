package bench

import (
	"context"
	"errors"
	"fmt"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/sockets"
	"github.com/slacjudge/slacjudge/internal/pki"
)

// addNetwork lets the bench carry V2G sessions, if its interface has IPv6.
func (a *assembly) addNetwork() error {
	files := a.file.V2G
	credentials, err := sockets.LoadCredentials(files.Certificate, files.Key, files.TrustAnchor)
	if err != nil {
		return fmt.Errorf("under [v2g]: %w", err)
	}
	if files.Contract != "" && a.sut == event.SECC {
		a.Ports.Contract, err = pki.LoadContract(files.Contract, files.ContractKey)
		if err != nil {
			return fmt.Errorf("under [v2g]: %w", err)
		}
		a.About.Can = append(a.About.Can, event.CanContract)
	}
	network, err := sockets.New(a.file.Link.Interface, credentials)
	if errors.Is(err, sockets.ErrNoAddress) {
		return nil // the cases that need it say so
	}
	if err != nil {
		return err
	}
	a.onClose(network.Close)
	a.Ports.Network, a.About.Can = network, append(a.About.Can, event.CanV2G)
	end := hal.Vehicle
	if a.sut == event.EVCC {
		end = hal.Charger
	}
	if network.Secure(end) {
		a.Taps["tls"], a.About.Can = network, append(a.About.Can, event.CanTLS)
	}
	return nil
}

func (a *assembly) describeNetwork(context.Context) (string, error) {
	switch {
	case a.About.Has(event.CanTLS) && (a.sut == event.EVCC || a.About.Has(event.CanContract)):
		return "sessions use TCP or TLS, with EIM or Plug and Charge", nil
	case a.About.Has(event.CanTLS):
		return "sessions use TCP or TLS; Plug and Charge needs a contract under [v2g]", nil
	case a.About.Has(event.CanV2G):
		return "sessions use TCP; TLS and Plug and Charge need their files under [v2g]", nil
	}
	return "no sessions, since " + a.About.Interface + " has no IPv6 link-local address", nil
}
