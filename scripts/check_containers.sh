#!/usr/bin/env bash
# Build both Dockerfiles with buildah, and run the images as a user would. As root:
#     scripts/check_containers.sh [Dockerfile] [Dockerfile.debian]
# It needs no image registry and no daemon: mmdebstrap makes a stand-in for debian:trixie-slim.
set -euo pipefail
cd "$(dirname "$0")/.."

# These run on Debian's DOLFINx: all serially, and those marked `mpi` on two ranks too.
# The serial ones run as two halves side by side, so tests that compile the same forms stand together.
core_tests=(
    tests/runtime/test_jit.py
    tests/mesh/test_domain.py
    tests/physics/test_derivatives.py
    tests/physics/test_own_elastic_terms.py
    tests/physics/test_terms.py
    tests/observables
    tests/simulation/test_resume.py
    tests/schemes/test_reference_states.py
    tests/schemes/test_tangent_system.py
    tests/linear/test_coupled.py
    tests/magnetostatics/test_field.py
)
bubble_energy=19.84958428 # E_exchange at the end, as in tests/schemes/test_reference_states.py
stranger=4242             # a user that the image does not know
gigabytes_for_both=30     # with less free space, the images take turns

fail() {
    echo "error: $*" >&2
    exit 1
}

# The checks run in namespaces of their own, so that no mount or process is left when their folder is removed.
if [[ ${1:-} != --in-folder ]]; then
    ((EUID == 0)) || fail "This must run as root."
    for tool in buildah mmdebstrap unshare; do
        command -v $tool >/dev/null || fail "$tool is missing: apt-get install buildah mmdebstrap util-linux"
    done
    work=$(mktemp -d -p "${TMPDIR:-/var/tmp}")
    trap 'rm -rf --one-file-system "$work"' EXIT
    chmod 755 "$work"
    unshare --mount-proc --pid --kill-child bash scripts/check_containers.sh --in-folder "$work" "$@"
    exit
fi
trap 'exit 130' INT TERM
work=$2
shift 2
(($#)) || set -- Dockerfile Dockerfile.debian
export TMPDIR=$work BUILDAH_ISOLATION=chroot
# This file stands for what killed processes leave in a machine's /dev/shm. No container may see it.
mount -t tmpfs shm /dev/shm
touch /dev/shm/left-behind

note() { echo "--- [$SECONDS s] $*"; }

# For steps that download. A mirror may need a while to recover. The output is shown only if they fail.
fetching() {
    local log
    log=$(mktemp)
    for pause in 0 15 60; do
        sleep $pause
        "$@" >"$log" 2>&1 && return
        tail -n 40 "$log"
    done
    return 1
}

# overlay shares the files between an image and its containers. vfs copies them, but works on any file system.
storage_driver() {
    mkdir "$work"/{lower,upper,spare,merged}
    if mount -t overlay -o "lowerdir=$work/lower,upperdir=$work/upper,workdir=$work/spare" overlay "$work/merged"; then
        echo overlay
    else
        echo vfs
    fi 2>/dev/null
}

# Where pip is told of the network's own certificate authority, the builds need it too.
certificates=()
bundle=${PIP_CERT:-${SSL_CERT_FILE:-}}
[[ ! -f $bundle ]] || certificates=(--volume "$bundle:/run/bundle.pem:ro")
pip_cert=${certificates[0]:+/run/bundle.pem}

build() {
    local base
    base=$(buildah from scratch)
    buildah add --quiet "$base" "$work/base.tar" / >/dev/null
    buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$base"
    buildah commit --quiet --rm "$base" stand-in >/dev/null
    fetching buildah build --pull-never --layers=false --file "containers/$1" --tag image \
        --build-arg BASE=localhost/stand-in "${certificates[@]}" ${pip_cert:+--build-arg "PIP_CERT=$pip_cert"} .
    buildah images --noheading --format 'size: {{.Size}}' image
    buildah from --pull-never --name container image >/dev/null
}

# Run a command as the stranger, with a mounted folder and a read-only root. buildah has no --read-only, so the
# container's root user mounts / again first. Ranks may outnumber the cores, and sleep when they wait.
# Each command gets its own /dev/shm, as under Docker. MPICH names a file there after the process id, and cannot start
# if a killed process of another user has left one of that name.
inside() {
    local mounts='mount -o remount,bind,ro / && mount -t tmpfs -o size=1g shm /dev/shm'
    buildah run --user 0 --cap-add CAP_SYS_ADMIN --volume "$home/data:/data" "${volumes[@]}" \
        --env PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe --env OMPI_MCA_btl=self,sm \
        --env OMPI_MCA_mpi_yield_when_idle=1 --env OMPI_MCA_threads_pthreads_yield_strategy=nanosleep \
        --env MPIR_CVAR_ENABLE_HEAVY_YIELD=1 \
        container sh -c "$mounts"' && exec "$@"' sh \
        setpriv --reuid $stranger --regid $stranger --clear-groups --inh-caps=-all timeout 1200 "$@" </dev/null
}

use_image() {
    [[ $(buildah inspect --type image --format '{{.OCIv1.Config.Entrypoint}}' image) == "[llg-dolfinx]" ]] ||
        fail "The entry point is not llg-dolfinx."
    [[ $(buildah run container id -un) == llg ]] || fail "The image does not run as its own user."
    [[ $(inside touch /tmp/written 2>&1) == *"Read-only file system"* ]] || fail "The root is not read-only."
    inside test ! -e /dev/shm/left-behind || fail "The container shares the machine's /dev/shm."

    inside llg-dolfinx doctor | tee "$home/doctor"
    ! grep -q ' warning ' "$home/doctor" || fail "The doctor has a warning."
    inside llg-dolfinx new bubble
    inside mpirun -n 2 llg-dolfinx run bubble.toml -o bubble
    inside llg-dolfinx plot bubble
    inside llg-dolfinx render bubble --field m -o pictures
    inside python -c '
import json, sys, pathlib
from matplotlib.image import imread
from llg_dolfinx import open_run

assert json.loads(pathlib.Path("bubble/run.json").read_text())["ranks"] == 2
assert abs(open_run("bubble").table["E_exchange"][-1] / float(sys.argv[1]) - 1) < 1e-6
colours = imread(next(pathlib.Path("pictures").glob("*.png")))[..., :3]
height, width, _ = colours.shape
middle = colours[height // 3 : -height // 3, width // 3 : -width // 3]  # the bubble, without the colour wheel
assert (middle.max(axis=2) - middle.min(axis=2) > 0.1).mean() > 0.05, "the picture is blank"
' $bubble_energy
    [[ $(stat -c %u "$home/data/bubble/table.csv") == "$stranger" ]] || fail "The output is not the user's."
}

run_core_tests() {
    local pytest=(-m pytest -q --color=no --disable-warnings -p no:cacheprovider) files=("${core_tests[@]/#//checkout/}")
    printf '%s\n' "${files[@]}" >"$home/checkout/core_tests"
    chmod a+r "$home/checkout/core_tests"
    inside xargs --arg-file /checkout/core_tests --max-procs 2 --max-args $(((${#files[@]} + 1) / 2)) \
        python "${pytest[@]}" -m "not slow"
    # By now the other image is done. Ranks that yield their cores exchange far faster than ranks that sleep.
    inside env OMPI_MCA_threads_pthreads_yield_strategy=sched_yield \
        mpirun -n 2 python -m mpi4py "${pytest[@]}" -x -m "mpi and not slow" "${files[@]}"
}

check() {
    set -E
    trap 'note "exit code $? in ${FUNCNAME[*]}, called from the lines ${BASH_LINENO[*]}" >&2' ERR
    home=$work/$1
    volumes=()
    install -d "$home" && install -d -o $stranger "$home/data"
    buildah() { command buildah --root "$home/storage" --runroot "$home/run" --storage-driver "$driver" "$@"; }
    note "$1: build"
    build "$1"
    if [[ $1 == Dockerfile.debian ]]; then
        # The package is left out, so that the tests meet the installed one.
        mkdir "$home/checkout" && cp -r constraints.txt pyproject.toml examples tests "$home/checkout"
        chmod -R a+rX "$home/checkout"
        volumes=(--volume "$home/checkout:/checkout:ro")
        fetching buildah run --user 0 "${volumes[@]}" "${certificates[@]}" ${pip_cert:+--env "PIP_CERT=$pip_cert"} \
            container pip install --timeout 180 --no-cache-dir --constraint /checkout/constraints.txt pytest hypothesis
    fi
    note "$1: run"
    use_image
    if [[ $1 == Dockerfile.debian ]]; then
        note "$1: core tests"
        run_core_tests
    fi
    { buildah rm container && buildah rmi --all; } >/dev/null || note "$1: its space is freed only at the end"
    touch "$home/passed"
    note "$1: passed"
}

note "stand-in base"
# Like the slim image, it has no manuals or translations, and dpkg does not wait for the disk.
fetching mmdebstrap --variant=minbase --dpkgopt=force-unsafe-io \
    --dpkgopt='path-exclude=/usr/share/'{doc,locale,man}'/*' trixie "$work/base.tar"

driver=${STORAGE_DRIVER:-$(storage_driver)}
free=$(df --output=avail --block-size=1G "$work" | tail -n 1)
for recipe; do
    check "$recipe" >"$work/$recipe.log" 2>&1 &
    ((free >= gigabytes_for_both)) || wait
done
wait
# What failed is shown last, since a long log is read, and often kept, only at its end.
failed=()
for recipe; do
    if [[ -f $work/$recipe/passed ]]; then cat "$work/$recipe.log"; else failed+=("$recipe"); fi
done
for recipe in "${failed[@]}"; do
    cat "$work/$recipe.log"
done
((${#failed[@]} == 0)) || fail "${failed[*]} did not pass."
