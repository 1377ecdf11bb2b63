#!/bin/sh
# Usage: test-arm64.sh TARBALL SYSROOT
# Has the tarball's program, under QEMU, and bin/slacjudge do the same work, and fails unless their results are equal.
set -eu
command -v qemu-aarch64-static >/dev/null || { echo "this takes qemu-aarch64-static (package qemu-user-static)" >&2; exit 1; }
unset SLACJUDGE_NATS
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tar -C "$work" --strip-components=1 -xzf "$1"

# try STATUS ARGUMENT... runs the program, which must exit with that status.
try() {
	want=$1 status=0
	shift
	$program --data "$work/$machine-data" "$@" 2>"$work/stderr" || status=$?
	[ $status = "$want" ] || { echo "$machine: slacjudge $* exits with $status:" && cat "$work/stderr"; exit 1; } >&2
}

# results runs what stores nothing, then stores three runs, and reads each back as a report.
results() {
	machine=$1 program=$2
	mkdir "$work/$machine"
	try 0 selftest --format json >"$work/$machine/selftest"
	for sut in secc evcc; do
		try 0 run --sut $sut >/dev/null
		report $sut
	done
	try 1 judge docs/example.pcapng >/dev/null
	report capture
}

# report keeps every finding of the last run, less the run's id.
report() {
	try 0 report latest -o "$work/report.html" >/dev/null
	try 0 report latest -o "$work/report.csv" >/dev/null
	cut -d , -f 2- "$work/report.csv" >"$work/$machine/$1"
}

results native bin/slacjudge
results arm64 "qemu-aarch64-static -L $2 $work/bin/slacjudge"
diff -r "$work/native" "$work/arm64"
echo "arm64 gives the same selftest as this machine, and the same $(cat "$work"/arm64/secc "$work"/arm64/evcc "$work"/arm64/capture | wc -l) lines of reports"
