"""Arrays and tables as bytes and lists, which every release of reticulate can convert."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import Message, spell
from .spelling import in_r


def unpack(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    match value.get("packed"):
        case "numbers":
            return np.frombuffer(bytes(value["bytes"]), float).copy()
        case "factor":
            codes = np.nan_to_num(unpack(value["codes"])).astype(int) - 1
            return pd.Categorical.from_codes(codes, value["levels"])
        case "table":
            labels = unpack(value["index"])
            index = labels.astype(int) if isinstance(labels, np.ndarray) else np.asarray(labels)
            return pd.DataFrame(dict(zip(value["names"], map(unpack, value["columns"]), strict=True)), index)
    return {name: unpack(item) for name, item in value.items()}


def pack(value: object) -> object:
    if isinstance(value, dict):
        return {name: pack(item) for name, item in value.items()}
    if isinstance(value, pd.DataFrame):
        columns = [pack(value[name]) for name in value.columns]
        return {"packed": "table", "names": list(map(str, value.columns)), "columns": columns}
    if isinstance(value, Message):
        return spell(value, in_r)
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray | pd.Series | pd.Index):
        return value
    array = np.asarray(value)
    if array.dtype.kind == "b":
        return {"packed": "flags", "numbers": pack(array.astype(float))}
    if array.dtype.kind in "iuf":
        content = bytearray(array.astype(float).tobytes(order="F"))
        return {"packed": "numbers", "bytes": content, "shape": list(array.shape)}
    return {"packed": "text", "items": list(map(str, array))}
