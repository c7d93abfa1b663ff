#!/bin/sh
# Runs the tests on another Debian release's QGIS, in a chroot under build/. It needs root.
set -eu
suite=$1
project=$(cd "$(dirname "$0")/.." && pwd)
root=$project/build/$suite
data=${LITHOMIX_TEST_DATA:-$project/../shared/data}
export DEBIAN_FRONTEND=noninteractive

if [ ! -e "$root/ready" ]; then
    command -v debootstrap >/dev/null || { apt-get update -qq && apt-get install -y -qq debootstrap; }
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' | grep -v security | head -n 1)
    rm -rf "$root" && mkdir -p "$root"
    debootstrap --variant=minbase --include=ca-certificates "$suite" "$root" ${mirror:+"$mirror"}
    # The host's way to its package sources holds inside too.
    apt-config dump Acquire | grep -Ei 'proxy|valid-until' > "$root/etc/apt/apt.conf.d/90host" || true
    cp /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/certs/"
    cp /etc/hosts /etc/resolv.conf "$root/etc/"
fi

# The mounts live in a namespace of their own, and end with it.
exec unshare --mount sh -euc '
    root=$1 project=$2 data=$3
    shift 3
    mkdir -p "$root/project" "$root/data"
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    mount --bind "$project" "$root/project"
    [ ! -d "$data" ] || mount --bind -o ro "$data" "$root/data"
    if [ ! -e "$root/ready" ]; then
        chroot "$root" apt-get update -qq
        chroot "$root" apt-get install -y -qq --no-install-recommends qgis qgis-providers \
            python3-qgis python3-gdal python3-scipy libopenblas0-pthread gdal-bin git xvfb xauth
        # The test packages are pure Python, but for the numpy that one of them drags in.
        "$project/.venv/test/bin/pip" install -q --target "$root/packages" \
            -r "$project/tests/requirements.txt"
        rm -rf "$root"/packages/numpy*
        touch "$root/ready"
    fi
    chroot "$root" env -i PATH=/usr/bin:/bin HOME=/root LANG=C.UTF-8 PYTHONPATH=/packages \
        LITHOMIX_TEST_DATA=/data QT_QPA_PLATFORM=offscreen PYTHONDONTWRITEBYTECODE=1 \
        sh -c "cd /project && exec python3 -m pytest -q -p no:cacheprovider \"\$@\"" sh "$@"
' sh "$root" "$project" "$data" ${TESTS:-}
