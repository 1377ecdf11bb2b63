package testenv

import (
	"flag"
	"testing"
)

// Seeded fixes the seed of rapid's property tests, unless -rapid.seed gives one.
func Seeded(t testing.TB) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed"); seed != nil && seed.Value.String() == "0" {
		if err := seed.Value.Set("15118"); err != nil {
			t.Fatal(err)
		}
	}
}
