#!/usr/bin/env bash
# set_up.sh RELEASE FOLDER installs Gazebo from conda-forge in FOLDER, once, without root.
# FOLDER/stppu then holds a `gz` that needs no activation, and our relay.
set -euo pipefail
release=$1 prefix=$2 here=$(dirname "$0")

case $release in
  harmonic) package=gz-sim8 libraries=(gz-transport13 gz-msgs10) ;;
  ionic) package=gz-sim9 libraries=(gz-transport14 gz-msgs11) ;;
  jetty) package=gz-sim=10 libraries=(gz-transport gz-msgs) ;;
  *) echo "GAZEBO must be harmonic, ionic or jetty, not '$release'." >&2; exit 1 ;;
esac

# Written last, so that an interrupted installation is not taken for a whole one.
if [ ! -x "$prefix/stppu/gz" ]; then
  if ! command -v micromamba >/dev/null; then
    echo "Gazebo is installed with micromamba, which is not on PATH." >&2
    echo "Install micromamba (one file, no root) as 'Micromamba Installation' in the Mamba" >&2
    echo "documentation says, and run this again." >&2
    exit 1
  fi
  echo "Installing Gazebo $release in $prefix. It takes a few minutes and 5 GB."
  micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
    "$package" pkg-config
  mkdir -p "$prefix/stppu"
  cat >"$prefix/stppu/gz" <<'END'
#!/usr/bin/env bash
CONDA_PREFIX=$(dirname "$(dirname "$(readlink -f "$0")")")
export CONDA_PREFIX PATH=$CONDA_PREFIX/bin:$PATH
# A sourced ROS would have it load the libraries and plugins of another Gazebo.
unset LD_LIBRARY_PATH GZ_CONFIG_PATH GZ_SIM_SYSTEM_PLUGIN_PATH
for script in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$script"; done
exec "$CONDA_PREFIX/bin/gz" "$@"
END
  chmod +x "$prefix/stppu/gz"
fi

if [ "$here/relay.cc" -nt "$prefix/stppu/relay" ]; then
  # Without -r, since pkg-config escapes the spaces in a path.
  # shellcheck disable=SC2162
  read -a flags <<<"$(PKG_CONFIG_PATH='' "$prefix/bin/pkg-config" --cflags --libs "${libraries[@]}" protobuf)"
  # An RPATH, unlike a RUNPATH, comes before ROS's LD_LIBRARY_PATH.
  "${CXX:-c++}" "$here/relay.cc" -o "$prefix/stppu/relay" "${flags[@]}" \
    -Wl,--disable-new-dtags,-rpath,"$prefix/lib" -L"$prefix/lib" -lstdc++
fi
