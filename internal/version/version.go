// Package version tells which build of the program this is.
package version

import "runtime/debug"

// release is set by the linker in a packaged build.
var release string

// Program returns the packaged release, else the version that Go stamped, else "devel".
func Program() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
