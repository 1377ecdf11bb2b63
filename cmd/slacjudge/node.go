package main

import (
	"context"
	"errors"
	"os"
	"sync"

	"github.com/spf13/cobra"

	"github.com/slacjudge/slacjudge/bus"
	"github.com/slacjudge/slacjudge/internal/pipeline/live"
)

// natsFlags say which lab to join, and how.
type natsFlags struct{ bus.Remote }

func (f *natsFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.URL, "nats", "", "`URL` of a lab's NATS server, or several with commas (default $SLACJUDGE_NATS)")
	flags.StringVar(&f.TokenFile, "token-file", "", "`file` that holds the NATS token")
	flags.StringVar(&f.Creds, "creds", "", "NATS credentials `file`")
	flags.StringVar(&f.NKey, "nkey", "", "`file` that holds a NATS nkey seed")
	flags.StringVar(&f.Cert, "tls-cert", "", "`file` of this end's TLS certificate")
	flags.StringVar(&f.Key, "tls-key", "", "`file` of that certificate's key")
	flags.StringVar(&f.CA, "tls-ca", "", "`file` of the authority that vouches for the other end")
}

func (f *natsFlags) remote() bus.Remote {
	r := f.Remote
	if r.URL == "" {
		r.URL = os.Getenv("SLACJUDGE_NATS")
	}
	return r
}

var errNoLab = errors.New("credentials and certificates are for joining a lab: give --nats too")

// node returns the data folder together with the lab to join, if any.
func (a *app) node(remote bus.Remote) (live.Node, error) {
	dir, err := a.dataDir()
	if err == nil && remote.URL == "" && remote.Access != (bus.Access{}) {
		err = errNoLab
	}
	return live.Node{Data: dir, Remote: remote, Notify: a.notifier()}, err
}

// notifier returns a notef that any goroutine may call.
func (a *app) notifier() func(string) {
	var mu sync.Mutex
	return func(text string) {
		mu.Lock()
		defer mu.Unlock()
		a.notef("%s", text)
	}
}

// recoverLogs archives what crashed runs have left in the data folder. If it cannot, the command goes on.
func (a *app) recoverLogs(dir string) {
	if err := (live.Node{Data: dir, Notify: a.notifier()}).Recover(context.Background()); err != nil {
		a.notef("warning: %v", err)
	}
}
