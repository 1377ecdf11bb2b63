// Package oui names the maker of a MAC address, from the system's copy of the IEEE list if it has one.
package oui

import (
	"os"
	"regexp"
	"strings"
	"sync"
)

// lists are where distributions keep the IEEE's file, and Wireshark its own form of it.
var lists = []string{
	"/var/lib/ieee-data/oui.txt", "/usr/share/ieee-data/oui.txt", "/usr/share/hwdata/oui.txt", "/usr/share/misc/oui.txt",
	"/usr/share/wireshark/manuf",
}

var makers = sync.OnceValue(func() map[string]string {
	for _, path := range lists {
		if text, err := os.ReadFile(path); err == nil {
			return parse(string(text))
		}
	}
	return nil
})

// entry matches "00-7D-FA   (hex)<tabs>Name" and "00:7D:FA<tab>Short<tab>Name".
var entry = regexp.MustCompile(`^([0-9A-F]{2})[-:]([0-9A-F]{2})[-:]([0-9A-F]{2})\s`)

func parse(text string) map[string]string {
	names := map[string]string{}
	for line := range strings.Lines(text) {
		if m := entry.FindStringSubmatch(line); m != nil {
			line = strings.TrimSpace(line)
			names[strings.ToLower(strings.Join(m[1:], ":"))] = strings.TrimSpace(line[strings.LastIndexByte(line, '\t')+1:])
		}
	}
	return names
}

// Maker returns the name for a prefix such as "00:7d:fa", or "".
func Maker(prefix string) string { return makers()[prefix] }
