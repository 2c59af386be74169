#!/usr/bin/env bash
# Check that the pins resolve, from wheels alone, on the oldest and the newest Python of each platform in docs/install.md.
set -euo pipefail
cd "$(dirname "$0")/.."
export MACOSX_DEPLOYMENT_TARGET=14.0

while read -r platform newest; do
    for python in 3.11.0 "$newest"; do
        .venv/bin/uv pip compile --quiet --python-version "$python" --python-platform "$platform" --only-binary :all: \
            --extra yahoo --constraints constraints.txt pyproject.toml >/dev/null
        echo "The pins resolve for Python $python on $platform."
    done
done <<END
x86_64-manylinux_2_28 3.14
aarch64-manylinux_2_28 3.14
x86_64-pc-windows-msvc 3.14
aarch64-apple-darwin 3.14
x86_64-apple-darwin 3.13
END
