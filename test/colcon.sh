#!/usr/bin/env bash
# Builds and tests the package with colcon in a scratch workspace. Arguments go to `colcon build`.
# It uses the ROS installation that is sourced, or else makes one from the wheels.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
workspace=$(mktemp -d)
trap 'rm -rf "$workspace"' EXIT
cd "$workspace"
export PYTHONDONTWRITEBYTECODE=

if [ -z "${ROS_DISTRO:-}" ]; then
  "${PYTHON:-python3}" -m venv ros
  # The package's own requirements are installed through it, and then it is taken out again.
  mkdir copy && cp -r "$source"/{stppu_exec,config,cmake,setup.py,pyproject.toml,package.xml,README.md} copy
  STPPU_MESSAGES=0 ros/bin/pip install --quiet --no-compile "./copy[ros,test]" -r "$source/cmake/requirements.txt" \
    colcon-core colcon-cmake colcon-ros colcon-bash colcon-output colcon-test-result
  ros/bin/pip uninstall --quiet --yes stppu_exec
  export PATH="$workspace/ros/bin:$PATH"
  export AMENT_PREFIX_PATH="$workspace/ros${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}"
  export CMAKE_PREFIX_PATH="$workspace/ros"
fi

colcon build --base-paths "$source" "$@"
set +u
# shellcheck disable=SC1091
. install/setup.bash
set -u
colcon test --base-paths "$source" --return-code-on-test-failure --event-handlers console_direct+ |
  tail -n 40
colcon test-result --verbose
stppu run rover --sim --speed 1000 --json >/dev/null 2>&1
install/stppu_exec/lib/stppu_exec/stppu --version
