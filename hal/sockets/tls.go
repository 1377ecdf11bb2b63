package sockets

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
)

// handshakeRecord is the first byte that a TLS client sends. V2GTP starts with 0x01.
const handshakeRecord = 0x16

// Credentials is what each end needs for TLS. Either may be nil.
type Credentials struct {
	Certificate *tls.Certificate // a charger's own, with its chain and key
	Anchors     *x509.CertPool   // the roots that a vehicle trusts
}

// LoadCredentials reads PEM files. A path may be "", though the certificate and its key go together.
func LoadCredentials(certificate, key, anchors string) (c Credentials, err error) {
	if certificate != "" {
		pair, err := tls.LoadX509KeyPair(certificate, key)
		if err != nil {
			return c, fmt.Errorf("the certificate %s and its key %s, which must be PEM with no password: %w", certificate, key, err)
		}
		c.Certificate = &pair
	}
	if anchors != "" {
		text, err := os.ReadFile(anchors)
		if err != nil {
			return c, fmt.Errorf("the trust anchor: %w", err)
		}
		c.Anchors = x509.NewCertPool()
		if !c.Anchors.AppendCertsFromPEM(text) {
			return c, fmt.Errorf("the trust anchor %s holds no PEM certificate", anchors)
		}
	}
	return c, nil
}

// iso2Config offers TLS 1.2 with the ephemeral one of the two suites of ISO 15118-2, and its successor.
func iso2Config() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12, MaxVersion: tls.VersionTLS12, CurvePreferences: []tls.CurveID{tls.CurveP256},
		CipherSuites: []uint16{tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256, tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256},
	}
}

// asClient checks the charger's chain against the anchors. Its certificate names no host, so the usual check does not apply.
func (n *Network) asClient(tcp *net.TCPConn) (net.Conn, error) {
	config := iso2Config()
	config.InsecureSkipVerify = true
	config.VerifyConnection = func(s tls.ConnectionState) error {
		chain := x509.NewCertPool()
		for _, c := range s.PeerCertificates[1:] {
			chain.AddCert(c)
		}
		_, err := s.PeerCertificates[0].Verify(x509.VerifyOptions{
			Roots: n.credentials.Anchors, Intermediates: chain, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}})
		return err
	}
	client := tls.Client(tcp, config)
	return client, client.Handshake()
}

// asServer lets the vehicle's first byte decide.
func (n *Network) asServer(tcp *net.TCPConn) (net.Conn, error) {
	stream := peeked{tcp, bufio.NewReader(tcp)}
	if first, _ := stream.buffer.Peek(1); len(first) == 0 || first[0] != handshakeRecord {
		return stream, nil
	}
	if n.credentials.Certificate == nil {
		return nil, errors.New("the vehicle began a handshake, and there is no certificate to answer with")
	}
	config := iso2Config()
	config.Certificates = []tls.Certificate{*n.credentials.Certificate}
	server := tls.Server(stream, config)
	return server, server.Handshake()
}

// peeked is a connection that is read through a buffer.
type peeked struct {
	net.Conn
	buffer *bufio.Reader
}

func (p peeked) Read(into []byte) (int, error) { return p.buffer.Read(into) }
