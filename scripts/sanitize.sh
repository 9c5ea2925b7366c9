#!/usr/bin/env bash
# Builds the C++ with AddressSanitizer and UBSan, then with ThreadSanitizer, and runs tests under each.
# The builds go to build/sanitize-*, so the ordinary one stays as it is.
set -euo pipefail
cd "$(dirname "$0")/.."

# run NAME SANITIZERS RUNTIME TESTS...
run() {
    local folder=build/sanitize-$1 flags="-fsanitize=$2 -fno-sanitize-recover=all -g1"
    echo "[sanitize] $2" >&2
    rm -rf "$folder"
    mkdir -p "$folder"
    cp -r pmc_registration test scenarios conftest.py pyproject.toml "$folder"
    rm -f "$folder"/pmc_registration/*.so
    PMC_EXTRA_FLAGS="$flags -O1" python setup.py --quiet build_ext --force --build-lib "$folder" \
        --build-temp "$folder/objects"
    # Python itself is not instrumented, so the runtime is preloaded, and libstdc++ with it for exceptions.
    # ThreadSanitizer needs a fixed address layout on recent kernels.
    (cd "$folder" && setarch "$(uname -m)" -R env \
        LD_PRELOAD="$(c++ -print-file-name="$3") $(c++ -print-file-name=libstdc++.so)" \
        ASAN_OPTIONS=detect_leaks=0 TSAN_OPTIONS=halt_on_error=1 OPENBLAS_NUM_THREADS=1 \
        python -m pytest -q --capture=sys -p no:cacheprovider "${@:4}")
}

run memory address,undefined libasan.so \
    test/clique/test_{max_clique,budgets,consistency_graph}.py test/paper/test_algorithms.py \
    test/registration/cloud/test_odd_clouds.py test/registration/search/test_kernels.py test/mapping/test_field.py \
    -k "not dimacs and not mip"
run threads thread libtsan.so \
    test/clique/test_{max_clique,budgets,consistency_graph}.py test/registration/cloud/test_odd_clouds.py \
    -k "thread or cut or ctrl_c or equation_3 or odd_clouds"
