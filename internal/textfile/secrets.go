package textfile

import (
	"crypto/tls"
	"fmt"
	"strings"
)

// Token reads the secret in a file, which must hold one. Without a path there is none.
func Token(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	text, err := Read(path)
	if err != nil {
		return "", fmt.Errorf("token: %w", err)
	}
	token := strings.TrimSpace(string(text))
	if token == "" {
		return "", fmt.Errorf("the token file %s is empty", path)
	}
	return token, nil
}

// KeyPair reads a TLS certificate and its key from two PEM files.
func KeyPair(certFile, keyFile string) (tls.Certificate, error) {
	cert, err := Read(certFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := Read(keyFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(cert, key)
}
