#!/usr/bin/env bash
# Install the committed project into clean environments, from a wheel and from a git URL, and fly
# the paper's campaign with each in an empty folder, with an empty cache and no network.
#
#     tests/packaging/install.sh
#
# Installing needs the package index. Cutting the network needs Linux's unshare and iproute2.
set -euo pipefail

repository=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
url=git+file://$repository@$(git -C "$repository" rev-parse HEAD)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH PYTHONDONTWRITEBYTECODE

check() {
    local folder=$work/$1
    "$folder/environment/bin/pip" install --quiet "$2"
    mkdir "$folder/empty"
    cd "$folder/empty"
    SECONDS=0
    PERILUNE_CACHE_DIR=$folder/cache unshare --net --map-root-user \
        sh -c 'ip link set lo up && exec "$0" run paper --out x.zarr' \
        "$folder/environment/bin/perilune" >"$folder/summary"
    grep "All 100 cases arrived" "$folder/summary"
    echo "Passed: installed from $1, the first run took $SECONDS s."
}

for source in wheel git; do "${PYTHON:-python3}" -m venv "$work/$source/environment"; done
"$work/wheel/environment/bin/pip" wheel --quiet --no-deps --wheel-dir "$work/dist" "$url"
check wheel "$work"/dist/*.whl
check git "$url"
diff --recursive "$work"/{wheel,git}/empty/x.zarr
