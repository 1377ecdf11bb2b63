package choose

import "testing"

func TestGlobs(t *testing.T) {
	for glob, want := range map[string]bool{
		"TC_SECC_CMN_VTB_CmSlacParm_001": true, "cmslacparm_001": true, "*CmSlacParm*": true, "CmSlacParm_00[1-3]": true, "CMN_*": true, "*": true,
		"CmSlacParm": false, "SlacParm_001": false, "001": false, "CmSlacParm_00": false, "": false,
	} {
		if Matches(glob, "TC_SECC_CMN_VTB_CmSlacParm_001") != want {
			t.Errorf("%q: want %v", glob, want)
		}
	}
}
