"""One run of a campaign. Its values follow from its description alone, so any worker may make it."""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache, cached_property, partial
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal

from taus_models.errors import InputError
from taus_models.ground import Reception
from taus_models.link import Hooks, Link
from taus_models.link.diagnosis import why_no_range
from taus_models.link.probes import acquire, noise_bandwidth
from taus_models.scenario.keys import rules
from taus_models.scenario.loading import FORMAT_VERSION
from taus_models.scenario.schema import Scenario
from taus_verif.engines import open_engine
from taus_verif.toolchain import ToolError

__all__ = ["ENGINES", "Record", "Run", "perform", "source_digest"]

#: A run's description, its `values`, the `source` that made them, and the `cpu_s` that it took.
Record = dict[str, Any]

ENGINES = {"rtl": "Verilog", "model": "golden model"}

_RULES = rules(Scenario)
_FILE_KEYS = ("geometry.oem", "geometry.range_table")
_SOURCES = {"taus_models": "", "taus_hdl": "", "taus_verif": "compiled"}
_SOURCE_SUFFIXES = (".py", ".cpp")
#: About how much longer the Verilog takes than the model. It only sets the order of work.
_RTL_COST = 5
_KEPT_ERRORS = 300
#: Time for the station to follow the change in the downlink that the transponder's lock brings.
_FRAME_SETTLING_S = 0.3


@dataclass(frozen=True)
class Run:
    """A `measure` of a scenario on an engine. `steps` is for the bandwidth alone."""

    scenario: Scenario
    engine: str
    measure: Literal["ranges", "frames", "acquisition", "bandwidth"] = "ranges"
    steps: int = 0

    @cached_property
    def description(self) -> dict[str, Any]:
        """All that the values depend on but the source. Keys at their defaults are left out."""
        keys = {}
        for name, rule in _RULES.items():
            value = attrgetter(name)(self.scenario)
            if value != rule.default:
                keys[name] = _file_digest(Path(value)) if value and name in _FILE_KEYS else value
        return {"measure": self.measure, "engine": self.engine, "steps": self.steps, "keys": keys}

    @cached_property
    def name(self) -> str:
        """The same for equal runs, on any machine."""
        return hashlib.sha256(json.dumps(self.description, sort_keys=True).encode()).hexdigest()[:24]

    @property
    def cost(self) -> float:
        """Roughly in proportion to the time that it takes."""
        samples = self.scenario.duration_s * self.scenario.transponder.sample_rate_hz
        return samples * (_RTL_COST if self.engine == "rtl" else 1) * max(self.steps, 1)


def _file_digest(path: Path) -> str:
    status = path.stat()
    return _content_digest(path.resolve(), status.st_mtime_ns, status.st_size)


@cache
def _content_digest(path: Path, *_version: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def source_digest() -> str:
    """Names the code that makes the values. The version number would not notice an edited checkout."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for package, part in _SOURCES.items():
        spec = find_spec(package)
        assert spec and spec.origin
        for path in sorted((Path(spec.origin).parent / part).rglob("*")):
            if path.suffix in _SOURCE_SUFFIXES:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def perform(run: Run) -> Record:
    """Make `run`, on one core."""
    source, started_s = source_digest(), time.thread_time()
    values = _MEASURES[run.measure](run)
    return {
        "format_version": FORMAT_VERSION,
        **run.description,
        "source": source,
        "cpu_s": round(time.thread_time() - started_s, 3),
        "values": values,
    }


def _ranges(run: Run) -> dict[str, Any]:
    link = Link(run.scenario)
    flight = link.fly(open_engine(run.engine, link.configuration), threaded=False)
    summary, good = flight.summary(), flight.good
    kept = (
        *("measurements", "independent_measurements", "withdrawn", "bias_ns", "jitter_ns", "max_error_ns"),
        *("time_to_first_range_s", "frames", "frame_errors"),
    )
    return {key: summary[key] for key in kept} | {
        "code_lock_s": flight.lock_times_s["code"],
        "first_errors_ns": good["error_ns"][:_KEPT_ERRORS].round(3).tolist(),
        "failure": None if len(good) else why_no_range(flight),
    }


def _frames(run: Run) -> dict[str, Any]:
    """Frames lost once the transponder is locked, those that the station never found among them."""
    link, downlink = Link(run.scenario), run.scenario.downlink
    markers_s: list[float] = []

    def note(reception: Reception) -> None:
        markers_s.extend(frame.marker_time_s for frame in reception.frames)

    flight = link.fly(open_engine(run.engine, link.configuration), Hooks(reception=note), threaded=False)
    locked_s, frame_s = flight.lock_times_s["code"], downlink.frame_symbols / downlink.symbol_rate_hz
    start_s = run.scenario.duration_s if locked_s is None else locked_s + _FRAME_SETTLING_S
    # The last frames are cut short, or lack the marker that follows them.
    due = max(int((run.scenario.duration_s - start_s) / frame_s) - 3, 0)
    good = sum(start_s <= marker_s < start_s + due * frame_s for marker_s in markers_s)
    return {"due": due, "lost": max(due - good, 0)}


def _acquisition(run: Run) -> dict[str, Any]:
    return asdict(acquire(run.scenario, partial(open_engine, run.engine)))


def _bandwidth(run: Run) -> dict[str, Any]:
    try:
        found = noise_bandwidth(run.scenario, run.steps, partial(open_engine, run.engine))
    except ToolError:
        raise
    except InputError as error:  # a lost lock is a result, and must not end the campaign
        return {"bandwidth_hz": None, "interval_hz": None, "failure": str(error)}
    return {"bandwidth_hz": found.bias, "interval_hz": found.bias_interval, "failure": None}


_MEASURES: dict[str, Callable[[Run], dict[str, Any]]] = {
    "ranges": _ranges,
    "frames": _frames,
    "acquisition": _acquisition,
    "bandwidth": _bandwidth,
}
