package selftest

import "maps"

// The cases that need a V2G session. AC and DC have the same objectives under different numbers.
func init() {
	const (
		chargerSleep = "keeps-oscillator drops-pilot-asleep "
		chargerEnd   = "keeps-connection never-leaves slow-leave"
		chargerLink  = chargerSleep + "wakes-early ignores-toggle slow-resume forgets-key"
		chargerWakes = chargerSleep + "wakes-early never-wakes slow-resume forgets-key no-sdp-after-pause"
		chargerReset = chargerSleep + "ignores-toggle no-resume-timeout skips-step-ef short-step-ef long-step-ef no-matching-after-resume"
		chargerWoken = chargerSleep + "ignores-toggle slow-oscillator forgets-key no-sdp-after-pause"
		chargerX1    = "short-x1 ignores-toggle slow-oscillator"

		vehiclePause = "stays-in-c drops-load-asleep wakes-early slow-resume forgets-key no-sdp-after-pause "
		vehicleWoken = vehiclePause + "ignores-oscillator"
		vehicleWakes = vehiclePause + "never-wakes slow-toggles"
		vehicleZero  = "wakes-early never-wakes slow-resume no-sdp-after-pause"
		vehicleEnd   = "keeps-connection keeps-key slow-leave rematches-after-terminate"
	)
	maps.Copy(chargerFaults, map[string]string{
		"AC_VTB_PLCLinkStatus_002": chargerLink, "DC_VTB_PLCLinkStatus_001": chargerLink,
		"AC_VTB_PLCLinkStatus_003": chargerWakes, "DC_VTB_PLCLinkStatus_002": chargerWakes,
		"AC_VTB_PLCLinkStatus_004": chargerReset, "DC_VTB_PLCLinkStatus_003": chargerReset,
		"AC_VTB_PLCLinkStatus_008": chargerEnd, "DC_VTB_PLCLinkStatus_005": chargerEnd,
		"AC_VTB_PLCLinkStatus_010": chargerWoken, "DC_VTB_PLCLinkStatus_006": chargerWoken,
		"AC_VTB_PLCLinkStatus_012": chargerX1, "DC_VTB_PLCLinkStatus_007": chargerX1,
		"CMN_VTB_CmAmpMap_008": "silent-sdp wrong-sdp-transport wrong-sdp-address wrong-sdp-security",
	})
	maps.Copy(vehicleFaults, map[string]string{
		"AC_VTB_PLCLinkStatus_001": vehicleWoken, "DC_VTB_PLCLinkStatus_001": vehicleWoken,
		"AC_VTB_PLCLinkStatus_002": vehicleWakes, "DC_VTB_PLCLinkStatus_002": vehicleWakes,
		"AC_VTB_PLCLinkStatus_006": vehicleEnd, "DC_VTB_PLCLinkStatus_003": vehicleEnd,
		"AC_VTB_PLCLinkStatus_009": vehicleZero, "DC_VTB_PLCLinkStatus_004": vehicleZero,
		"AC_VTB_PLCLinkStatus_010": vehicleZero, "DC_VTB_PLCLinkStatus_005": vehicleZero,
		"CMN_VTB_CmAmpMap_008": "no-sdp wrong-sdp-port wrong-sdp-transport wrong-sdp-security",
	})
}
