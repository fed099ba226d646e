"""The data files of Stata, SPSS and R, as data frames. Codes are kept, and not the labels of their values."""

import re
import tempfile
import warnings
from io import BytesIO
from pathlib import Path
from typing import Any

from dltm_gpu.reading.context import Reading, shown
from dltm_gpu.reading.text.source import Source

MAGIC = {
    "Stata": rb"<stata_dta>|[h-s][\x01\x02]\x01\0",
    "SPSS": rb"\$FL[23]@",
    "R": rb"RD[XA][23]\n|X\n\0\0\0|A\n[23]\n[0-9]{6}\n",
}


def program_of(source: Source) -> str | None:
    return next((name for name, magic in MAGIC.items() if re.match(magic, source.data[:20])), None)


def frames_in(source: Source, reading: Reading) -> dict[str, Any]:
    """By name. Only R's files can hold several."""
    import pandas as pd

    program = program_of(source)
    try:
        with warnings.catch_warnings(action="ignore"):
            if program == "Stata":
                return {"data": pd.read_stata(BytesIO(source.data), convert_categoricals=False)}
            frames = {"data": _spss(source.data)} if program == "SPSS" else _r(source.data)
    except ImportError:
        way = 'In the project\'s folder, run: pip install ".[surveys]"'
        raise reading.error(f"reading {program}'s data needs further libraries. {way}") from None
    except Exception as error:  # These libraries let through whatever their parsers raise.
        raise reading.error(f"cannot read {program}'s data ({shown(str(error))}). Save it again.") from None
    if not frames:
        raise reading.error("it holds no data frame or matrix. Save one, or write a graph as GraphML.")
    return frames


def _spss(data: bytes) -> Any:
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "data.sav")).write_bytes(data)
        return pyreadstat.read_sav(str(path))[0]


def _r(data: bytes) -> dict[str, Any]:
    import pandas as pd
    import rdata

    suffix = ".rda" if data.startswith(b"RD") else ".rds"
    found = rdata.conversion.convert(rdata.parser.parse_data(data, extension=suffix))
    named = found if isinstance(found, dict) else {"data": found}
    tables = [(str(name), own) for name, own in named.items() if getattr(own, "ndim", 0) == 2]
    return {name: pd.DataFrame(own.to_pandas() if hasattr(own, "coords") else own) for name, own in tables}
