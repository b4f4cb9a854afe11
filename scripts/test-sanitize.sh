#!/bin/sh
# Runs the tests that reach native code, with the addon and libvsyncd built under ASan and UBSan.
set -eu
cmake-js build --log-level error --debug --out build-sanitize --target addon --CDSANITIZE=ON
export VSYNCD_ADDON="$PWD/build-sanitize/Debug/vsyncd.node"
export CFLAGS='-g -fsanitize=address,undefined -fno-sanitize-recover=all'
# Node is not built with ASan, so the runtime is preloaded. Node leaves its own heap for the kernel to free.
LD_PRELOAD="$(c++ -print-file-name=libasan.so)" ASAN_OPTIONS=detect_leaks=0 \
  exec vitest run test/os test/libvsyncd test/client-scenarios test/faults/clients test/client/choreographer
