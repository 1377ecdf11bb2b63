#!/bin/sh
# Packs bin/slacjudge, its completions, manual pages and docs into dist/: a tarball, and a .deb where dpkg is at hand.
set -eu
umask 022
version=${1#v}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p dist

name=slacjudge-$version-$(go env GOOS)-$(go env GOARCH)
tree=$work/$name
for dir in bin share/man/man1 share/doc/slacjudge share/bash-completion/completions share/zsh/vendor-completions share/fish/vendor_completions.d; do
	mkdir -p "$tree/$dir"
done
install -m 755 bin/slacjudge "$tree/bin/"
bin/slacjudge completion bash >"$tree/share/bash-completion/completions/slacjudge"
bin/slacjudge completion zsh >"$tree/share/zsh/vendor-completions/_slacjudge"
bin/slacjudge completion fish >"$tree/share/fish/vendor_completions.d/slacjudge.fish"
bin/slacjudge manual "$tree/share/man/man1"
gzip -9n "$tree"/share/man/man1/*.1
cp -R README.md docs "$tree/share/doc/slacjudge/"
tar -C "$work" --owner=0 --group=0 -czf "dist/$name.tar.gz" "$name"
echo "dist/$name.tar.gz"

if ! command -v dpkg-deb >/dev/null || ! command -v dpkg-shlibdeps >/dev/null; then
	echo "no .deb: that takes dpkg-deb and dpkg-shlibdeps (package dpkg-dev)" >&2
	exit 0
fi
mkdir -p "$work/deb/DEBIAN" "$work/debian"
mv "$tree" "$work/deb/usr"
touch "$work/debian/control"
depends=$(cd "$work" && dpkg-shlibdeps -O deb/usr/bin/slacjudge 2>/dev/null | sed 's/^shlibs:Depends=//')
version=$(echo "$version" | tr - +)
arch=$(dpkg --print-architecture)
cat >"$work/deb/DEBIAN/control" <<CONTROL
Package: slacjudge
Version: $version
Architecture: $arch
Maintainer: slacjudge maintainers
Installed-Size: $(du -sk "$work/deb/usr" | cut -f1)
Depends: $depends
Section: net
Priority: optional
Homepage: https://github.com/slacjudge/slacjudge
Description: conformance tester for the SLAC handshake of EV charging
 Runs the test cases of ISO 15118-5 against a charger or a vehicle,
 and judges packet captures by the limits of ISO 15118-3.
CONTROL
dpkg-deb --root-owner-group -Zgzip --build "$work/deb" "dist/slacjudge_${version}_$arch.deb" >/dev/null
echo "dist/slacjudge_${version}_$arch.deb"
