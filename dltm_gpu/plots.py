"""The report's plots. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from dltm_gpu.report.charts import comparison, convergence, rounds
from dltm_gpu.report.drawing import drawing

__all__ = ["comparison", "convergence", "drawing", "rounds"]
