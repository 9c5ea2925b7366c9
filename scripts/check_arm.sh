#!/usr/bin/env bash
# Holds the NEON kernels against the portable ones: natively on ARM64, and elsewhere cross-compiled, under qemu.
# That shows that they are right, not that they are fast.
set -euo pipefail
cd "$(dirname "$0")/.."

compiler=aarch64-linux-gnu-g++ emulator=qemu-aarch64
[[ $(uname -m) != aarch64 ]] || compiler=c++ emulator=env
if ! command -v "$compiler" >/dev/null || ! command -v "$emulator" >/dev/null; then
    sudo=sudo
    ((EUID != 0)) || sudo=""
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        g++-aarch64-linux-gnu qemu-user
fi

folder=build/arm
rm -rf "$folder"
mkdir -p "$folder"
# The flags that bear on the arithmetic are those of setup.py.
flags=(-std=c++17 -O3 -ffp-contract=off -fno-math-errno -fno-trapping-math -pthread -Wall -Wextra -Werror -Wno-psabi)
for source in $(find src_cpp/{check,clique,registration} -name '*.cpp'); do
    echo "$source" -o "$folder/${source//\//_}.o"
done | xargs -L 1 -P "$(nproc)" "$compiler" "${flags[@]}" -I src_cpp -c
"$compiler" -static -pthread "$folder"/*.o -o "$folder/check"
"$emulator" "$folder/check"
