# DOLFINx 0.11, PETSc, SLEPc and MPICH from wheels, for x86_64. From the top of the checkout:
#     docker build -f containers/Dockerfile -t llg-dolfinx .
ARG BASE=debian:trixie-slim
FROM ${BASE}

# DOLFINx compiles C as it runs, so the compiler stays. Then come Gmsh's libraries, and OpenGL without a display.
# Debian drops a package's old version with each fix, so a pin would soon break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        gcc libc6-dev python3-dev python3-venv \
        libgl1 libglu1-mesa libgomp1 libxcursor1 libxft2 libxinerama1 libxrender1 \
        libegl1 libosmesa6 \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb

# For a network with its own certificate authority: the path of a bundle that is mounted during the build.
ARG PIP_CERT
ENV PATH=/opt/llg-dolfinx/bin:$PATH
COPY . /opt/source
# Byte code cannot be written later. It is left out for the libraries' own tests, which are half of their code.
# A mirror that is still fetching a large wheel may stall for longer than pip's usual 15 s.
RUN python3 -m venv /opt/llg-dolfinx \
    && pip install --timeout 180 --no-cache-dir --no-compile \
        --constraint /opt/source/constraints.txt "/opt/source[fenicsx]" \
    && python -m compileall -q -j 0 -x /tests/ /opt/llg-dolfinx/lib \
    && rm -rf /opt/source \
    && useradd --uid 1000 --home-dir /data llg \
    && install -d -o llg /data

# With HOME in the mounted folder, compiled code outlives the container, and nothing else needs to be writable.
ENV HOME=/data
USER 1000
WORKDIR /data
ENTRYPOINT ["llg-dolfinx"]
CMD ["--help"]
