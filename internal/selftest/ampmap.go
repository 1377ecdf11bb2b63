package selftest

import "maps"

// The amplitude map is exchanged alike with either device.
func init() {
	both := map[string]string{
		"CMN_VTB_CmAmpMap_001": "silent-amp-map-cnf late-amp-map-cnf wrong-amp-map-cnf-result ignores-amp-map",
		"CMN_VTB_CmAmpMap_002": "silent-amp-map-req late-amp-map-req empty-amp-map",
		"CMN_VTB_CmAmpMap_003": "no-retry-amp-map-req too-many-amp-map-req",
		"CMN_VTB_CmAmpMap_004": "accepts-amp-map-cnf-result too-many-amp-map-req",
		"CMN_VTB_CmAmpMap_005": "accepts-amp-map-req-amlen confirms-empty-amp-map",
		"CMN_VTB_CmAmpMap_006": "amp-map-once",
		"CMN_VTB_CmAmpMap_007": "amp-map-once silent-amp-map-cnf late-amp-map-cnf wrong-amp-map-cnf-result",
	}
	maps.Copy(chargerFaults, both)
	maps.Copy(vehicleFaults, both)
}
