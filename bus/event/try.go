package event

import (
	"fmt"
	"strings"
)

// TrySuffix ends the names of the sources of the n-th try in a part of a run on a private bench, as in "link@0007".
// Its width is fixed, so that later tries have greater names.
func TrySuffix(n int) string { return fmt.Sprintf("@%04d", n) }

// Try names the try that a source belongs to. Tries overlap in time, so only this tells their events apart.
// It is "" for the sources of a bench that plays one case at a time.
func Try(source string) string {
	if !strings.Contains(source, "@") {
		return ""
	}
	return source[strings.IndexAny(source, "#@"):]
}
