"""Writes SigMF, a chunk at a time."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from .sigmf import COUNT_FIELD, DATA_SUFFIX, EXTENSION, EXTENSION_VERSION, META_SUFFIX

_SIGMF_VERSION = "1.2.0"
_COMPONENT = {"ci16_le": "<i2", "cf32_le": "<f4"}


class SigmfWriter:
    """A context manager that writes `base`.sigmf-data and, on a clean exit, `base`.sigmf-meta.

    After an exception neither is left. The keys of `extra` go into the metadata with the prefix `taus:`,
    and come back as `Recording.extra`. `taus ground` ranges if `uplink_timing` is among them.
    """

    def __init__(
        self,
        base: Path,
        sample_rate_hz: float,
        *,
        datatype: Literal["ci16_le", "cf32_le"] = "ci16_le",
        frequency_hz: float | None = None,
        start_utc: str | None = None,
        description: str = "",
        extra: Mapping[str, Any] | None = None,
    ) -> None:
        self.meta_path = base.with_name(base.name + META_SUFFIX)
        self.data_path = base.with_name(base.name + DATA_SUFFIX)
        self._component = np.dtype(_COMPONENT[datatype])
        self._hash = hashlib.sha512()
        self._global = {
            "core:datatype": datatype,
            "core:sample_rate": float(sample_rate_hz),
            "core:version": _SIGMF_VERSION,
            "core:recorder": "taus",
            "core:description": description,
            "core:extensions": [{"name": EXTENSION, "version": EXTENSION_VERSION, "optional": True}],
            **{f"{EXTENSION}:{key}": value for key, value in (extra or {}).items()},
        }
        capture = {"core:sample_start": 0, "core:frequency": frequency_hz, "core:datetime": start_utc}
        self._capture = {key: value for key, value in capture.items() if value is not None}

    def __enter__(self) -> Self:
        self._file = self.data_path.open("wb")
        return self

    def write(self, samples: NDArray[Any]) -> None:
        """Append rows of (I, Q), or complex samples. Floats are rounded and clipped to fit integers."""
        if np.iscomplexobj(samples):
            samples = np.stack([samples.real, samples.imag], axis=1)
        if self._component.kind == "i" and samples.dtype != self._component:
            limits = np.iinfo(self._component)
            samples = np.clip(np.rint(samples), limits.min, limits.max)
        raw = samples.astype(self._component, copy=False).tobytes()
        self._hash.update(raw)
        self._file.write(raw)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        complete = False
        try:
            count = self._file.tell() // (2 * self._component.itemsize)
            self._file.close()
            if kind is None:
                fields = {
                    **self._global,
                    f"{EXTENSION}:{COUNT_FIELD}": count,
                    "core:sha512": self._hash.hexdigest(),
                }
                metadata = {"global": fields, "captures": [self._capture], "annotations": []}
                self.meta_path.write_text(json.dumps(metadata, indent=2) + "\n", encoding="utf-8")
                complete = True
        finally:
            if not complete:
                self.data_path.unlink(missing_ok=True)
                self.meta_path.unlink(missing_ok=True)
