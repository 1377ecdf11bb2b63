package testenv

import (
	"encoding/hex"
	"strings"
)

// Must returns the value of a call that the test relies on, and panics if the call failed.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Hex reads bytes written as "02 03", with any white space.
func Hex(text string) []byte {
	return Must(hex.DecodeString(strings.Join(strings.Fields(text), "")))
}
