package selftest

import "github.com/slacjudge/slacjudge/judge"

var chargerWitnesses = []Example{
	{Departure: "graceful", Case: "SECC_CMN_VTB_CmSlacMatch_001", Fault: "wrong-parm-cnf-num-sounds", Graceful: true, Ours: judge.Pass, Printed: judge.Inconc},
}
