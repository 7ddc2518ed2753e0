#!/usr/bin/env bash
# Installs the system libraries that are missing, after saying which. Any arguments are commands or paths
# that must exist too, each with its Debian package: Xvfb:xvfb
set -euo pipefail
[ "$(uname)" = Linux ] || exit 0

known=$(PATH="$PATH:/sbin:/usr/sbin" ldconfig -p)
missing=()
for pair in libEGL.so.1:libegl1 libEGL_mesa.so.0:libegl-mesa0 libGL.so.1:libgl1 libglib-2.0.so.0:libglib2.0-0 \
    libgomp.so.1:libgomp1 libgfortran.so.5:libgfortran5 libudev.so.1:libudev1; do
    grep -qF "${pair%%:*}" <<<"$known" || missing+=("${pair##*:}")
done
compgen -G '/usr/lib*/*/dri/swrast_dri.so' >/dev/null || compgen -G '/usr/lib*/dri/swrast_dri.so' >/dev/null ||
    missing+=(libgl1-mesa-dri)
"${PYTHON:-python3}" -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
for pair in "$@"; do
    command -v "${pair%%:*}" >/dev/null || [ -e "${pair%%:*}" ] || missing+=("${pair##*:}")
done
[ ${#missing[@]} -gt 0 ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "These Debian packages, or their equivalents, are missing; please install them: ${missing[*]}" >&2
    exit 0
fi
as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
echo "Installing missing system packages with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
