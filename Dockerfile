# For a GPU node, and it runs on the CPU where there is none. See docs/guides/gpu.md.
#   docker build -t dltm-gpu .
#   docker run --rm --gpus all -v dltm-cache:/var/cache/dltm-gpu dltm-gpu doctor
#   docker run --rm --gpus all -v dltm-cache:/var/cache/dltm-gpu --user "$(id -u):$(id -g)" -v "$PWD:/data" dltm-gpu solve graph.txt --k 400
#
# No CUDA base image is needed: the extra brings the compiler, and the container toolkit mounts the driver.
FROM python:3.12-slim

ARG EXTRAS=cuda12,cluster,surveys
COPY . /opt/dltm-gpu
RUN pip install --no-cache-dir "/opt/dltm-gpu[${EXTRAS}]"

# Any user must be able to write to the caches. A processor of another kind than this one compiles again.
# The kernels are compiled for the GPU at hand, so only a volume keeps them from one run to the next.
ENV NUMBA_CACHE_DIR=/var/cache \
    CUPY_CACHE_DIR=/var/cache/dltm-gpu/kernels
RUN dltm-gpu doctor --compile && mkdir -p "$CUPY_CACHE_DIR" && chmod -R a+rwX /var/cache/dltm-gpu
ENV HOME=/tmp \
    NVIDIA_VISIBLE_DEVICES=all \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility
WORKDIR /data
ENTRYPOINT ["dltm-gpu"]
CMD ["doctor"]
