package sockets

import (
	"crypto/tls"
	"crypto/x509"
	"net"

	"github.com/slacjudge/slacjudge/internal/pki"
)

// Credentials is what each end needs for TLS. Either may be nil.
type Credentials struct {
	Certificate *tls.Certificate // a charger's own, with its chain and key
	Anchors     *x509.CertPool   // the roots that a vehicle trusts

	trustedCAKeys string
}

// LoadCredentials reads PEM files. A path may be "", though the certificate and its key go together.
// A vehicle names the anchors that were read here in the TLS extension trusted_ca_keys.
func LoadCredentials(certificate, key, anchors string) (c Credentials, err error) {
	if certificate != "" {
		c.Certificate, err = pki.LoadPair("certificate", certificate, key)
	}
	if anchors != "" && err == nil {
		var roots pki.Roots
		roots, err = pki.LoadRoots("trust anchor", anchors)
		c.Anchors, c.trustedCAKeys = roots.Pool, roots.TrustedCAKeys
	}
	return c, err
}

func (n *Network) asClient(tcp *net.TCPConn) (net.Conn, error) {
	return pki.Client(tcp, pki.Roots{Pool: n.credentials.Anchors, TrustedCAKeys: n.credentials.trustedCAKeys})
}

func (n *Network) asServer(tcp *net.TCPConn) (net.Conn, error) {
	return pki.Accept(tcp, n.credentials.Certificate)
}
