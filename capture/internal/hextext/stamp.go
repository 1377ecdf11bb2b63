package hextext

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/internal/textfile"
)

// stampKind says what a stamp counts from.
type stampKind uint8

const (
	noStamp     stampKind = iota
	dated                 // 1970
	clock                 // midnight, or else the first packet or the one before
	elapsed               // some start, or else the packet before
	bareSeconds           // like elapsed, from a number with a fraction and no unit
	bareMillis            // likewise from a whole number
)

// stamp is a time as the text gives it.
type stamp struct {
	kind     stampKind
	at, tick time.Duration
}

var (
	datePattern   = regexp.MustCompile(`\d{4}[-/]\d\d[-/]\d\d[T _]\d\d:\d\d:\d\d(?:[.,](\d+))?(?:Z|[+-]\d\d:?\d\d\b)?`)
	clockPattern  = regexp.MustCompile(`(?:^|[^\w:])(\d{1,3}):([0-5]\d):([0-5]\d)(?:[.,](\d{3},\d{3}|\d+)|:(\d{3}))?(?:$|[^\w:]|:\s|:$|Z)`)
	numberPattern = regexp.MustCompile(`(?i)^(?:\W*|\W*[a-z]+\W*?[\[(=]\s*)(\d{1,19})(?:[.,](\d+))?\s*(?:(ns|us|µs|ms|s)\b|([\])]))?(\s*bytes?)?`)
	// levelPattern fits what may stand before a bare number of milliseconds: a bracket, or ESP-IDF's log level.
	levelPattern = regexp.MustCompile(`^\W*\[\s*$|^\W*[EWIDV] \($`)

	units = map[string]time.Duration{"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "ms": time.Millisecond, "s": time.Second}
)

// findStamp reads the time in the text that comes before a frame.
func findStamp(text string) stamp {
	if m := datePattern.FindStringSubmatch(text); m != nil {
		if at, _, ok := textfile.Date(m[0]); ok {
			return stamp{dated, time.Duration(at.UnixNano()), decimal("0", m[1], time.Second).tick}
		}
	}
	if m := clockPattern.FindStringSubmatch(text); m != nil {
		s := decimal(m[3], strings.ReplaceAll(m[4], ",", "")+m[5], time.Second)
		s.kind, s.at = clock, s.at+decimal(m[1], "", time.Hour).at+decimal(m[2], "", time.Minute).at
		return s
	}
	m := numberPattern.FindStringSubmatch(text)
	if m == nil || m[5] != "" {
		return stamp{}
	}
	whole, fraction, unit, bracketed := m[1], m[2], units[strings.ToLower(m[3])], m[4] != ""
	guess := func(kind stampKind, unit time.Duration) stamp {
		s := decimal(whole, fraction, unit)
		if s.kind != noStamp {
			s.kind = kind
		}
		return s
	}
	switch {
	case unit != 0:
		return decimal(whole, fraction, unit)
	case len(whole) == 10 && fraction != "":
		return decimal(whole, fraction, time.Second)
	case fraction != "":
		return guess(bareSeconds, time.Second)
	case bracketed && levelPattern.MatchString(text[:strings.Index(text, whole)]):
		return guess(bareMillis, time.Millisecond)
	}
	return stamp{}
}

// decimal reads a number exactly, as a float would not. It gives no stamp for a time after 2106.
func decimal(whole, fraction string, unit time.Duration) stamp {
	n, err := strconv.ParseInt(whole, 10, 64)
	if err != nil || n > int64(latest/unit) {
		return stamp{}
	}
	s := stamp{elapsed, time.Duration(n) * unit, unit}
	for i := 0; i < len(fraction) && s.tick > 1; i++ {
		s.tick /= 10
		s.at += time.Duration(fraction[i]-'0') * s.tick
	}
	return s
}
