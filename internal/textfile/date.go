package textfile

import (
	"strings"
	"time"
)

// Date reads a date and time in the manner of ISO 8601, with a T or a space between them.
// One that names no zone is taken for UTC, and zoned is false.
func Date(text string) (at time.Time, zoned, ok bool) {
	const local, dayLen = "2006-01-02T15:04:05", len("2006-01-02")
	if len(text) < len(local) || text[4] != '-' && text[4] != '/' {
		return time.Time{}, false, false
	}
	text = strings.ReplaceAll(text[:dayLen], "/", "-") + "T" + strings.ToUpper(strings.ReplaceAll(text[dayLen+1:], " ", ""))
	for _, zone := range []string{"Z07:00", "Z0700", "Z07", "UTC", ""} {
		if at, err := time.Parse(local+zone, text); err == nil {
			return at, zone != "", at.Year() >= 1970 && at.Year() <= 2106
		}
	}
	return time.Time{}, false, false
}
