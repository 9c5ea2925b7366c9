#!/usr/bin/env bash
# Generates a ROS message package into a virtual environment: build_messages.sh VENV PACKAGE_FOLDER
set -euo pipefail

venv=$(realpath "$1")
package=$(realpath "$2")
build=$venv/build/$(basename "$package")
site=$("$venv/bin/python" -c 'import os, sys, sysconfig; print(os.path.relpath(sysconfig.get_path("purelib"), sys.prefix))')

export PATH=$venv/bin:$PATH
export AMENT_PREFIX_PATH=$venv${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}

rm -rf "$build"
mkdir -p "$build"
{
    cmake -S "$package" -B "$build" -Wno-dev -DBUILD_TESTING=OFF \
        -DCMAKE_PREFIX_PATH="${AMENT_PREFIX_PATH//:/;}" -DCMAKE_INSTALL_PREFIX="$venv" -DCMAKE_INSTALL_RPATH="$venv/lib" \
        -DPython3_EXECUTABLE="$venv/bin/python" -DPYTHON_EXECUTABLE="$venv/bin/python" -DPYTHON_INSTALL_DIR="$site" \
        -DCMAKE_PROJECT_INCLUDE="$(dirname "$(realpath "$0")")/wheel_includes.cmake" &&
        cmake --build "$build" --parallel "$(nproc)" &&
        cmake --install "$build"
} >"$build.log" 2>&1 || {
    tail -n 40 "$build.log" >&2
    echo "Generating $2 failed; the whole log is $build.log" >&2
    exit 1
}
rm -rf "$build"
