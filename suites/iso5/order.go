package iso5

import (
	"fmt"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
)

// series is a stretch of the execution order: cases of one domain and group, by number.
type series struct {
	name    string
	numbers []int
}

func of(name string, numbers ...int) series { return series{name, numbers} }

// The execution order of Annex B: first the cases that provoke an error, then the others.
// AC and DC each leave out the other's cases.
var orders = map[event.SUT][]series{
	event.SECC: {
		of("CMN_VTB_CmSlacParm", 4),
		of("AC_VTB_CmSlacParm", 2),
		of("CMN_VTB_AttenuationCharacterization", 4, 12),
		of("CMN_VTB_CmValidate", 3),
		of("CMN_VTB_CmSlacMatch", 5, 6),
		of("CMN_VTB_CmAmpMap", 3),
		of("CMN_VTB_CmSlacParm", 5, 6),
		of("CMN_VTB_AttenuationCharacterization", 5, 6, 7, 8, 9, 10, 11, 13, 14, 15, 16, 17, 18),
		of("CMN_VTB_CmValidate", 4, 5, 6, 7, 8, 9, 10),
		of("CMN_VTB_CmSlacMatch", 7, 9, 11, 13, 15, 17, 19, 21, 8, 10, 12, 14, 16, 18, 20, 22),
		of("CMN_VTB_CmAmpMap", 4, 5),
		of("CMN_VTB_CmSlacParm", 7),
		of("CMN_VTB_AttenuationCharacterization", 19),
		of("CMN_VTB_CmValidate", 13),
		of("CMN_VTB_CmSlacMatch", 23, 24),
		of("CMN_VTB_PLCLinkStatus", 2, 5),
		of("AC_VTB_PLCLinkStatus", 4, 5, 6, 7, 11),
		of("DC_VTB_PLCLinkStatus", 3, 4),
		of("CMN_VTB_CmSlacParm", 1, 2, 3),
		of("AC_VTB_CmSlacParm", 1, 3, 4),
		of("CMN_VTB_CmSlacParm", 8, 9),
		of("CMN_VTB_AttenuationCharacterization", 1, 2, 3, 20),
		of("CMN_VTB_CmValidate", 1, 2, 11, 12),
		of("CMN_VTB_CmSlacMatch", 1, 3, 2, 4),
		of("CMN_VTB_PLCLinkStatus", 1, 3, 4),
		of("AC_VTB_PLCLinkStatus", 1, 2, 3, 8, 9, 10, 12),
		of("DC_VTB_PLCLinkStatus", 1, 2, 5, 6, 7),
		of("CMN_VTB_CmAmpMap", 1, 2, 6, 7, 8),
	},
	event.EVCC: {
		of("CMN_VTB_CmSlacParm", 2, 10),
		of("CMN_VTB_AttenuationCharacterization", 3),
		of("CMN_VTB_CmValidate", 4, 7, 9),
		of("CMN_VTB_CmSlacMatch", 3),
		of("CMN_VTB_CmAmpMap", 3),
		of("CMN_VTB_CmSlacParm", 3, 4, 5, 6, 7, 8, 9, 11),
		of("CMN_VTB_AttenuationCharacterization", 4, 5, 6, 7, 8, 9, 10, 11),
		of("CMN_VTB_CmValidate", 5, 6, 8, 10, 11, 12, 13, 14, 19),
		of("CMN_VTB_CmSlacMatch", 4, 5, 6, 7, 8, 9, 10, 11),
		of("CMN_VTB_CmAmpMap", 4, 5),
		of("CMN_VTB_AttenuationCharacterization", 12, 13),
		of("CMN_VTB_CmValidate", 20, 21),
		of("CMN_VTB_PLCLinkStatus", 2, 3, 4, 6, 7, 8),
		of("AC_VTB_PLCLinkStatus", 3, 4, 5, 7, 8),
		of("CMN_VTB_CmSlacParm", 1, 12),
		of("AC_VTB_CmSlacParm", 1, 2),
		of("CMN_VTB_CmSlacParm", 13, 14),
		of("CMN_VTB_AttenuationCharacterization", 1, 2),
		of("AC_VTB_AttenuationCharacterization", 1, 2),
		of("CMN_VTB_CmValidate", 1, 2, 3, 15, 16, 17, 18),
		of("CMN_VTB_CmSlacMatch", 1, 2),
		of("CMN_VTB_CmValidateOrCmSlacMatch", 1),
		of("CMN_VTB_CmSlacMatch", 12),
		of("CMN_VTB_PLCLinkStatus", 1, 5),
		of("AC_VTB_PLCLinkStatus", 1, 2, 6, 9, 10),
		of("DC_VTB_PLCLinkStatus", 1, 2, 3, 4, 5),
		of("CMN_VTB_CmAmpMap", 1, 2, 6, 7, 8),
	},
}

// order returns the identifiers of a device's cases, in execution order.
func order(sut event.SUT) (ids []string) {
	for _, s := range orders[sut] {
		for _, n := range s.numbers {
			ids = append(ids, fmt.Sprintf("TC_%s_%s_%03d", strings.ToUpper(string(sut)), s.name, n))
		}
	}
	return ids
}
