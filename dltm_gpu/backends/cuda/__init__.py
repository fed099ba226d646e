"""The `cuda` backend. Importing it needs neither CuPy nor a GPU."""

from dltm_gpu.backends.cuda.diagnosis import Diagnosis, device_count, diagnose, open_cuda

__all__ = ["Diagnosis", "device_count", "diagnose", "open_cuda"]
