package bus

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/nats-io/nkeys"

	"github.com/slacjudge/slacjudge/internal/textfile"

	"github.com/nats-io/nats.go"
)

// Access names the files that hold secrets and certificates. All are optional.
type Access struct {
	TokenFile string
	Creds     string // a NATS credentials file
	NKey      string // a user's nkey seed
	Cert, Key string // this end's TLS certificate and its key
	CA        string // the authority that vouches for the other end
}

// tls returns nil if no certificate is named. Client and server use the same configuration.
func (a Access) tls() (*tls.Config, error) {
	if a.Cert == "" && a.Key == "" && a.CA == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if (a.Cert == "") != (a.Key == "") {
		return nil, errors.New("a TLS certificate and its key go together")
	}
	if a.Cert != "" {
		pair, err := textfile.KeyPair(a.Cert, a.Key)
		if err != nil {
			return nil, fmt.Errorf("TLS certificate %s: %w", a.Cert, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if a.CA != "" {
		text, err := textfile.Read(a.CA)
		if err != nil {
			return nil, fmt.Errorf("TLS authority: %w", err)
		}
		pool := x509.NewCertPool()
		if !pool.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("TLS authority: %s holds no PEM certificate", a.CA)
		}
		config.RootCAs, config.ClientCAs, config.ClientAuth = pool, pool, tls.RequireAndVerifyClientCert
	}
	return config, nil
}

func (a Access) nkey() (nats.Option, error) {
	text, err := textfile.Read(a.NKey)
	if err != nil {
		return nil, err
	}
	user, err := nkeys.ParseDecoratedUserNKey(text)
	if err != nil {
		return nil, err
	}
	public, err := user.PublicKey()
	return nats.Nkey(public, user.Sign), err
}

func (a Access) clientOptions() ([]nats.Option, error) {
	token, err := textfile.Token(a.TokenFile)
	if err != nil {
		return nil, err
	}
	opts := []nats.Option{nats.Token(token)}
	if a.Creds != "" {
		text, err := textfile.Read(a.Creds)
		if err != nil {
			return nil, fmt.Errorf("credentials: %w", err)
		}
		opts = append(opts, nats.UserCredentialBytes(text))
	}
	if a.NKey != "" {
		opt, err := a.nkey()
		if err != nil {
			return nil, fmt.Errorf("nkey %s: %w", a.NKey, err)
		}
		opts = append(opts, opt)
	}
	config, err := a.tls()
	if config != nil {
		opts = append(opts, nats.Secure(config))
	}
	return opts, err
}

// connection holds what every connection is made with. Nothing is buffered while the server
// is away, because a write that was reported as failed must not arrive later.
var connection = []nats.Option{
	nats.Name("slacjudge"), nats.MaxReconnects(-1), nats.ReconnectWait(retryPause), nats.ReconnectBufSize(-1),
	nats.Timeout(requestTimeout), nats.PingInterval(requestTimeout), nats.IgnoreAuthErrorAbort(),
}

// Remote is a lab's NATS server or cluster.
type Remote struct {
	URL string // one, or several with commas
	Access
	// Create makes the log if it is not there: with three replicas on a cluster.
	Create bool
	// Notify, if set, is told when the connection comes and goes.
	Notify func(string)
}

var nextURL = regexp.MustCompile(`,\s*[a-z]+://`)

// String gives the URL without its user, password or token.
func (r Remote) String() string {
	servers := nextURL.Split(r.URL, -1)
	for i, s := range servers {
		servers[i] = s[strings.LastIndexByte(s, '@')+1:]
	}
	return strings.Join(servers, ",")
}

// Connect joins a lab.
func Connect(ctx context.Context, r Remote) (*Log, error) {
	if strings.Trim(r.URL, ", \t") == "" {
		return nil, errors.New("the NATS URL is empty")
	}
	opts, err := r.clientOptions()
	if err != nil {
		return nil, err
	}
	notify := r.Notify
	if notify == nil {
		notify = func(string) {}
	}
	conn, err := nats.Connect(r.URL, append(append(opts, connection...),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { notify("lost the bus at " + r.String() + "; trying again") }),
		nats.ReconnectHandler(func(*nats.Conn) { notify("the bus is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { notify("bus: " + err.Error()) }),
	)...)
	var unparsed *url.Error
	switch {
	case errors.As(err, &unparsed): // the error is left out, since its text quotes the password
		return nil, fmt.Errorf("%q is not a NATS URL such as nats://host:4222", r.String())
	case errors.Is(err, nats.ErrAuthorization):
		return nil, fmt.Errorf("the NATS server at %s refuses these credentials, or needs some: %w", r, err)
	case err != nil:
		return nil, fmt.Errorf("cannot join the NATS server at %s: %w", r, err)
	}
	l := &Log{conn: conn}
	if conn.MaxPayload() < maxMessage {
		err = fmt.Errorf("the NATS server's max_payload is %d bytes, and the log needs the default of %d", conn.MaxPayload(), maxMessage)
	} else {
		err = l.attach(ctx, r.Create)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return l, nil
}
