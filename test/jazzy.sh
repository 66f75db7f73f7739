#!/usr/bin/env bash
# Builds the package against the Jazzy wheels, with the Python and the libraries of Ubuntu 24.04,
# and runs the ROS tests there. Arguments go to pytest. The environment is kept for the next time.
set -euo pipefail
source=$(cd "$(dirname "$0")/.." && pwd)
home=${STPPU_JAZZY:-${XDG_CACHE_HOME:-$HOME/.cache}/stppu_exec/jazzy}
mkdir -p "$home"
cd "$home"

if [ ! -f ros/.installed-2 ]; then
  if ! python=$(command -v python3.12) || ! "$python" -c 'import ensurepip' 2>/dev/null; then
    command -v micromamba >/dev/null || {
      echo "This needs python3.12 with venv, or micromamba to fetch it from conda-forge." >&2
      exit 2
    }
    micromamba create --quiet --yes -p "$home/python" -c conda-forge python=3.12
    python=$home/python/bin/python
  fi
  "$python" -m venv ros
  # The generators and messages are those of the Kilted build, under their Jazzy names.
  sed -E '/^#/d; /ros-core/d; s/^ros-([a-z-]+).*/ros-jazzy-\1/' "$source/cmake/requirements.txt" >generators.txt
  # Ubuntu's Matplotlib is 3.6.3, which has no wheel for this Python.
  ros/bin/pip install --quiet -r generators.txt 'ros-jazzy-rclpy[fastrtps]' \
    ros-jazzy-ament-cmake-{ros,gmock,gtest,pytest} ros-jazzy-python-cmake-module \
    ros-jazzy-{diagnostic-msgs,geometry-msgs,nav-msgs,rosidl-parser,std-msgs,std-srvs,test-msgs} \
    numpy==1.26.4 scipy==1.11.4 jinja2==3.1.2 matplotlib==3.7.3 pyyaml==6.0.1 rich==13.7.1 \
    hypothesis jsonschema pytest pytest-timeout pytest-xdist \
    colcon-core colcon-cmake colcon-ros colcon-bash
  touch ros/.installed-2
fi

export PATH="$home/ros/bin:$PATH" AMENT_PREFIX_PATH="$home/ros" CMAKE_PREFIX_PATH="$home/ros"
# The last build may be of another checkout.
rm -rf build install
colcon build --base-paths "$source" --cmake-args -DBUILD_TESTING=OFF
set +u
# shellcheck disable=SC1091
. install/setup.bash
set -u

# First with only what package.xml gives, and then with what the manual says to add by pip.
pip uninstall --quiet --yes ortools 2>/dev/null
stppu run rover --sim --speed 1000 --json >/dev/null
stppu report rover -o report.html
stppu plan cubesat --seconds 10 -o cubesat.plan
pip install --quiet 'ortools==9.14.*' 'numpy<2'
stppu plan cubesat --seconds 10 -o cubesat.plan
python -c 'import numpy; assert numpy.__version__ == "1.26.4", numpy.__version__'

python -m pytest -p no:cacheprovider -n 4 --dist worksteal "$source/test/ros" "$source/test/execution" "$@"
