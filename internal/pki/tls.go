package pki

import (
	"bufio"
	"crypto/sha1"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"net"
	"strings"

	utls "github.com/refraction-networking/utls"
	"golang.org/x/crypto/cryptobyte"
)

// cipherSuites has the ephemeral one of the two suites of ISO 15118-2, and its successor.
var cipherSuites = []uint16{tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256, tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256}

const (
	// handshakeRecord is the first byte that a TLS client sends. V2GTP starts with 0x01.
	handshakeRecord = 0x16
	recordHeaderLen = 5

	// The extension of RFC 6066, section 6, and the ways in which it names a root.
	trustedCAKeysID                                  = 3
	preAgreed, keyHash, subjectName, certificateHash = 0, 1, 2, 3
)

// Stream is a TLS connection. Each write is one record, since some stacks expect a whole message from one read.
type Stream interface {
	net.Conn
	// CloseWrite sends close_notify, and leaves the connection below it open.
	CloseWrite() error
	Handshake() error
}

func trustedCAKeys(roots []*x509.Certificate) string {
	var list cryptobyte.Builder
	list.AddUint16LengthPrefixed(func(b *cryptobyte.Builder) {
		for _, root := range roots {
			hash := sha1.Sum(root.Raw)
			b.AddUint8(certificateHash)
			b.AddBytes(hash[:])
		}
	})
	data, _ := list.Bytes() // with thousands of roots there is no list, and the handshake goes without
	return string(data)
}

// Client makes a vehicle's handshake. It uses uTLS because the standard library cannot send trusted_ca_keys.
func Client(conn net.Conn, roots Roots) (Stream, error) {
	client := utls.UClient(conn, &utls.Config{
		DynamicRecordSizingDisabled: true, SessionTicketsDisabled: true,
		InsecureSkipVerify: true, // a charger's certificate names no host, so the next line replaces the usual check
		VerifyConnection:   func(s utls.ConnectionState) error { return roots.Verify(s.PeerCertificates) },
	}, utls.HelloCustom)
	hello := &utls.ClientHelloSpec{TLSVersMin: tls.VersionTLS12, TLSVersMax: tls.VersionTLS12, CipherSuites: cipherSuites,
		Extensions: []utls.TLSExtension{
			&utls.SupportedCurvesExtension{Curves: []utls.CurveID{utls.CurveP256}},
			&utls.SupportedPointsExtension{SupportedPoints: []byte{0}}, // uncompressed
			&utls.SignatureAlgorithmsExtension{SupportedSignatureAlgorithms: []utls.SignatureScheme{
				utls.ECDSAWithP256AndSHA256, utls.ECDSAWithP384AndSHA384, utls.ECDSAWithP521AndSHA512}}, // the last two for a larger CA
			&utls.ExtendedMasterSecretExtension{},
			&utls.RenegotiationInfoExtension{Renegotiation: utls.RenegotiateNever},
		}}
	if roots.TrustedCAKeys != "" {
		hello.Extensions = append(hello.Extensions, &utls.GenericExtension{Id: trustedCAKeysID, Data: []byte(roots.TrustedCAKeys)})
	}
	if err := client.ApplyPreset(hello); err != nil {
		return nil, err
	}
	return client, client.Handshake()
}

// Accept makes a charger's handshake if the vehicle begins one, and then returns a Stream. Otherwise it returns the plain connection.
// A charger has one chain, which it sends whatever roots the vehicle names. certificate may be nil.
func Accept(conn net.Conn, certificate *tls.Certificate) (net.Conn, error) {
	stream := peeked{conn, bufio.NewReader(conn)}
	if first, _ := stream.buffer.Peek(1); len(first) == 0 || first[0] != handshakeRecord {
		return stream, nil
	}
	if certificate == nil {
		return nil, errors.New("the vehicle began a handshake, and there is no certificate to answer with")
	}
	wanted := namedRoots(stream.firstRecord())
	server := tls.Server(stream, &tls.Config{
		MinVersion: tls.VersionTLS12, MaxVersion: tls.VersionTLS12, CurvePreferences: []tls.CurveID{tls.CurveP256}, CipherSuites: cipherSuites,
		DynamicRecordSizingDisabled: true, SessionTicketsDisabled: true, Certificates: []tls.Certificate{*certificate},
	})
	err := server.Handshake()
	if err != nil && len(wanted) > 0 {
		err = fmt.Errorf("%w; the vehicle's trusted_ca_keys names %s", err, strings.Join(wanted, ", "))
	}
	return server, err
}

// peeked is a connection that is read through a buffer.
type peeked struct {
	net.Conn
	buffer *bufio.Reader
}

func (p peeked) Read(into []byte) (int, error) { return p.buffer.Read(into) }

// firstRecord returns the content of the next TLS record, as far as the buffer holds it, and leaves it unread.
func (p peeked) firstRecord() []byte {
	header, err := p.buffer.Peek(recordHeaderLen)
	if err != nil {
		return nil
	}
	record, _ := p.buffer.Peek(recordHeaderLen + int(header[3])<<8 + int(header[4]))
	return record[recordHeaderLen:]
}

// namedRoots describes the roots in the trusted_ca_keys of a ClientHello, as far as it can be read.
func namedRoots(hello cryptobyte.String) (names []string) {
	list := extension(hello, trustedCAKeysID)
	if !list.ReadUint16LengthPrefixed(&list) {
		return nil
	}
	for kind := uint8(0); list.ReadUint8(&kind); {
		var value cryptobyte.String
		switch {
		case kind == preAgreed:
			names = append(names, "a root agreed beforehand")
		case kind == keyHash && list.ReadBytes((*[]byte)(&value), sha1.Size):
			names = append(names, fmt.Sprintf("the key with SHA-1 %x", value))
		case kind == certificateHash && list.ReadBytes((*[]byte)(&value), sha1.Size):
			names = append(names, fmt.Sprintf("the certificate with SHA-1 %x", value))
		case kind == subjectName && list.ReadUint16LengthPrefixed(&value):
			names = append(names, describeName(value))
		default:
			return names
		}
	}
	return names
}

func describeName(der []byte) string {
	var name pkix.RDNSequence
	if _, err := asn1.Unmarshal(der, &name); err != nil {
		return "an unreadable subject"
	}
	return fmt.Sprintf("the subject %q", name)
}

// extension returns the data of one extension of a ClientHello, or nil.
func extension(hello cryptobyte.String, id uint16) cryptobyte.String {
	const fixedLen = 4 + 2 + 32 // the message's header, the version and the random
	var sessionID, suites, compressions, extensions cryptobyte.String
	if !hello.Skip(fixedLen) || !hello.ReadUint8LengthPrefixed(&sessionID) || !hello.ReadUint16LengthPrefixed(&suites) ||
		!hello.ReadUint8LengthPrefixed(&compressions) || !hello.ReadUint16LengthPrefixed(&extensions) {
		return nil
	}
	var kind uint16
	var data cryptobyte.String
	for extensions.ReadUint16(&kind) && extensions.ReadUint16LengthPrefixed(&data) {
		if kind == id {
			return data
		}
	}
	return nil
}
