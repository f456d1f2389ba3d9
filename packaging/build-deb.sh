#!/usr/bin/env bash
# Builds the Debian package into FOLDER, and prints its path. dpkg-buildpackage wants debian/ at the
# top and writes beside the tree, so it gets a copy.
set -euo pipefail
mkdir -p "${1:?usage: $0 FOLDER}"
destination=$(realpath "$1")
cd "$(dirname "$0")/.."
source scripts/common.sh

work=$(mktemp --directory)
trap 'rm -rf "$work"' EXIT
mkdir "$work/petal"
tar --create --anchored --exclude='./build*' --exclude='./.*' . | tar --extract -C "$work/petal"
cd "$work/petal"
cp -r packaging/debian debian

# Written here so that the version stands only in meson.build.
version=$(sed -n "s/^ *version: '\([0-9.]*\)',$/\1/p;T;q" meson.build)
cat >debian/changelog <<END
petal ($version) unstable; urgency=medium

  * Petal $version.

 -- $(sed -n 's/^Maintainer: //p' debian/control)  $(date --rfc-email)
END

DEB_BUILD_OPTIONS="noautodbgsym parallel=$(nproc)" quietly dpkg-buildpackage --build=binary --no-sign
package=$(basename "$work"/petal_*.deb)
mv "$work/$package" "$destination"
echo "$destination/$package"
