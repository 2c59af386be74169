#!/usr/bin/env bash
# Install riskkit into a new environment outside the checkout, and use it there as a newcomer would.
# Usage: check_install.sh wheel | git
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv env
if [ "${1:-wheel}" = git ]; then
    source="git+file://$root"
else
    env/bin/python -m pip wheel --quiet --no-deps --wheel-dir dist "$root"
    source=$(echo dist/*.whl)
fi
env/bin/python -m pip install --quiet -c "$root/constraints.txt" "$source"

env/bin/riskkit run curve_mapping --out bundled
env/bin/riskkit init workspace
cd workspace
../env/bin/riskkit run start explorer
grep -q "workspace/notebooks/start.ipynb" outputs/start-*/params.yaml
test -s ../bundled/report.html
echo "The ${1:-wheel} installs and runs."
