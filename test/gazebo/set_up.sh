#!/usr/bin/env bash
# Makes a Debian 11 root with Gazebo 11 in the user's cache, once. Needs root, apt and 2 GB.
set -euo pipefail
root=${STPPU_GAZEBO_ROOT:-${XDG_CACHE_HOME:-$HOME/.cache}/stppu_exec/gazebo11}

[ "$(id -u)" = 0 ] || { echo "The Gazebo test needs root, for chroot and namespaces." >&2; exit 1; }
if ! command -v mmdebstrap >/dev/null || ! command -v ip >/dev/null ||
  ! dpkg -s libsdformat-dev >/dev/null 2>&1; then
  apt-get update -qq
  apt-get install -y -qq mmdebstrap debian-archive-keyring iproute2 pkg-config libsdformat-dev
fi
[ ! -d "$root" ] || exit 0

# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
mkdir -p "$(dirname "$root")"
# Under another name until it is whole, so that an interrupted set-up is not taken for a cache.
draft=$(mktemp -d "$root.XXXXXX")
trap 'rm -rf --one-file-system "$draft"' EXIT
mmdebstrap --variant=apt --include=gazebo,libgazebo-dev,g++,pkg-config bullseye "$draft" "$mirror"
chmod 755 "$draft"
mv "$draft" "$root"
