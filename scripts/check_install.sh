#!/usr/bin/env bash
# Installs the committed tree from an sdist, a wheel and a git URL, each in a new venv without ROS, and runs it.
set -euo pipefail

repository=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH AMENT_PREFIX_PATH

"${PYTHON:-python3}" -m venv builder
builder/bin/pip install --quiet build
git clone --quiet "$repository" tree
builder/bin/python -m build --outdir dist tree >build.log 2>&1 || { cat build.log; exit 1; }

for origin in dist/*.whl dist/*.tar.gz "git+file://$repository"; do
    echo "== $origin"
    "${PYTHON:-python3}" -m venv --clear user
    user/bin/pip install --quiet --no-compile "$origin"
    user/bin/pmc-registration demo
    user/bin/python -c 'import numpy, pmc_registration.simulation as s; list(map(numpy.save, "ab", s.street_pair(1)))'
    user/bin/pmc-registration register a.npy b.npy --report report.html
done
echo "all three installs work"
