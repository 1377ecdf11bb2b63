#!/bin/sh
# Usage: dist.sh VERSION PROGRAM, in the environment in which PROGRAM was built.
# Packs it with completions, manual pages and docs into dist/: a tarball, and a .deb where dpkg is at hand.
# PROGRAM may be for another machine, so bin/slacjudge writes the completions and the pages.
set -eu
umask 022
version=${1#v} program=$2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p dist

name=slacjudge-$version-$(go env GOOS)-$(go env GOARCH)
tree=$work/$name
for dir in bin share/man/man1 share/doc/slacjudge share/bash-completion/completions share/zsh/vendor-completions share/fish/vendor_completions.d; do
	mkdir -p "$tree/$dir"
done
install -m 755 "$program" "$tree/bin/slacjudge"
bin/slacjudge completion bash >"$tree/share/bash-completion/completions/slacjudge"
bin/slacjudge completion zsh >"$tree/share/zsh/vendor-completions/_slacjudge"
bin/slacjudge completion fish >"$tree/share/fish/vendor_completions.d/slacjudge.fish"
bin/slacjudge manual "$tree/share/man/man1"
gzip -9n "$tree"/share/man/man1/*.1
cp -R README.md docs "$tree/share/doc/slacjudge/"
tar -C "$work" --owner=0 --group=0 -czf "dist/$name.tar.gz" "$name"
echo "dist/$name.tar.gz"

if [ "$(go env GOOS)" != linux ] || ! command -v dpkg-deb >/dev/null; then
	echo "no .deb: that takes a program for Linux, and dpkg-deb" >&2
	exit 0
fi
mkdir -p "$work/deb/DEBIAN"
mv "$tree" "$work/deb/usr"
# dpkg-shlibdeps would name a cross compiler's own packages, which the target does not have.
glibc=$(readelf --version-info "$program" | grep -o 'GLIBC_[0-9.]\+' | sort -V | tail -n 1)
gcc=$($(go env CXX) -dumpversion)
version=$(echo "$version" | tr - +)
arch=$(go env GOARCH) # Debian has the same names for the two that DuckDB is built for
cat >"$work/deb/DEBIAN/control" <<CONTROL
Package: slacjudge
Version: $version
Architecture: $arch
Maintainer: slacjudge maintainers
Installed-Size: $(du -sk "$work/deb/usr" | cut -f1)
Depends: libc6 (>= ${glibc#GLIBC_}), libgcc-s1, libstdc++6 (>= $gcc)
Section: net
Priority: optional
Homepage: https://github.com/slacjudge/slacjudge
Description: conformance tester for the SLAC handshake of EV charging
 Runs the test cases of ISO 15118-5 against a charger or a vehicle,
 and judges packet captures by the limits of ISO 15118-3.
CONTROL
dpkg-deb --root-owner-group -Zgzip --build "$work/deb" "dist/slacjudge_${version}_$arch.deb" >/dev/null
echo "dist/slacjudge_${version}_$arch.deb"
