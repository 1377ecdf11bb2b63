package mme

import "crypto/sha256"

// Key is a network membership key (NMK).
type Key [16]byte

// NID derives the seven-byte network identifier at security level 0, which SLAC uses.
func (k Key) NID() []byte {
	digest := sha256.Sum256(k[:])
	for range 4 {
		digest = sha256.Sum256(digest[:])
	}
	digest[6] >>= 4
	return digest[:7]
}
