#!/usr/bin/env bash
# Runs a command in the environment that setup.sh made.
set -euo pipefail

venv=$(realpath "${VENV:-$(dirname "$0")/../.venv}")
# The ROS wheels set their library path once and leave this mark, which another environment must not inherit.
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE
export PATH=$venv/bin:$PATH
export AMENT_PREFIX_PATH=$venv${AMENT_PREFIX_PATH:+:$AMENT_PREFIX_PATH}
export LD_LIBRARY_PATH=$venv/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
exec "$@"
