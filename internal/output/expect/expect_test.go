package expect

import (
	"testing"

	"github.com/slacjudge/slacjudge/judge"
)

// FuzzParse checks that no list hides an error of the tester.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{"fail CmSlacParm_001 # why", "inconc * in cars/*", "*", "TP_match_response in [", "fail inconc"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, attempt := range []*judge.Attempt{nil, {}} {
			l, err := parse(text)
			if err != nil {
				return
			}
			l.See("cars/a.pcap", judge.Outcome{Subject: "TC_SECC_CMN_VTB_CmSlacParm_001", Attempt: attempt}.Overruled(judge.Error, "judge", "broken"))
			if worst, _ := l.News(); worst != judge.Error {
				t.Errorf("%q makes an error %v", text, worst)
			}
		}
	})
}
