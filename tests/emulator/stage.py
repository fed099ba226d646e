"""A stage of `doctor --benchmark` on small networks and the emulated GPU, without the optional packages."""

import sys


def program(old="", devices=1):
    """With that piece of the kernels' source left out."""
    return f"from {__name__} import serve; serve({old!r}, {devices})"


def serve(old, devices):
    sys.modules.update(dict.fromkeys(("ortools", "openpyxl", "defusedxml", "dask", "distributed")))
    from dltm_gpu.backends.cuda import program
    from dltm_gpu.checking import stages, trials
    from tests.emulator import gpu

    source = program.source()
    assert old in source
    program.source = lambda: source.replace(old, "")
    stages.SIZES = dict.fromkeys(stages.SIZES, 60)
    stages.MOST_SECONDS, stages.MOST_DELAY, stages.WIDTH_WITHOUT_A_GPU = 0.1, 60, 64
    trials.STEPS = trials.GENERATIONS = trials.SWEEPS = 1
    with gpu.EmulatedGpu(processors=1, devices=devices, memory=2**25).installed():
        stages.serve()
