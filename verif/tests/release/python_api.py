"""Describes the Python API: each public name, with its parameters, members and values."""

import dataclasses
import enum
import importlib
import inspect
import re
import tempfile
from pathlib import Path

import numpy as np

from taus.board.driver import Driver
from taus_models import ground
from taus_models.formats.recording import SigmfWriter, open_recording
from taus_models.link import Link
from taus_models.settings.loading import load_scenario
from taus_models.settings.registers import REGISTERS
from taus_models.theory.prediction import predict
from taus_verif.compare import compare
from taus_verif.engines import open_engine

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_GATHERING = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
_OPERATORS = ("__getitem__", "__setitem__", "__enter__", "__exit__", "__iter__", "__len__", "__call__")
_PLAIN = (bool, int, float, str, bytes, tuple, type(None))


def listed_names(checkout):
    """Each name in the table of docs/api.md, as "module.name"."""
    page = (checkout / "docs" / "api.md").read_text("utf-8")
    rows = re.findall(r"^\| `(taus[\w.]*)` \| (.*) \|$", page, re.MULTILINE)
    return [f"{module}.{name}" for module, names in rows for name in re.findall(r"`(\w+)`", names)]


def names(checkout):
    found = {}
    for path in listed_names(checkout):
        module, _, name = path.rpartition(".")
        if (thing := getattr(importlib.import_module(module), name, None)) is not None:
            found[path] = _described(thing)
    return found


def exports(checkout):
    """All that the table's modules export, which is more than the table lists."""
    paths = dict.fromkeys(path.rpartition(".")[0] for path in listed_names(checkout))
    modules = map(importlib.import_module, paths)
    return {module.__name__: dict.fromkeys(getattr(module, "__all__", ())) for module in modules}


def objects():
    """What those names make and return. The classes may move or be renamed, but must keep their members."""
    scenario = load_scenario("quick", {"duration_s": 0.01})
    link = Link(scenario)
    flight, prediction = link.fly(), predict(scenario)
    model, verilog = (open_engine(name, link.configuration) for name in ("model", "rtl"))
    driver = Driver(verilog, scenario.transponder.sample_rate_hz)
    silence = np.zeros((1000, 2), np.int16)
    model.process(silence)  # so that the two differ
    comparison = compare(verilog, model, [silence])
    with tempfile.TemporaryDirectory() as folder:
        with SigmfWriter(Path(folder, "one"), 1e6) as writer:
            writer.write(np.ones((1, 2), np.int16))
        recording = open_recording(writer.meta_path)
    made = {
        "load_scenario()": scenario,
        **{
            f"load_scenario().{section}": getattr(scenario, section)
            for section in ("uplink", "transponder", "downlink", "ground", "geometry")
        },
        "predict()": prediction,
        "predict().telemetry": prediction.telemetry,
        "REGISTERS[]": REGISTERS["id"],
        "REGISTERS[].fields[]": REGISTERS["id"].fields[0],
        "Link()": link,
        "Link().uplink": link.uplink,
        "Link().downlink": link.downlink,
        "Link().fly()": flight,
        "Link().fly().errors_ns": flight.errors_ns,
        "open_engine(model)": model,
        "open_engine(rtl)": verilog,
        "compare()": comparison,
        "compare().first": comparison.first,
        "Driver()": driver,
        "Driver().state()": driver.state(),
        "SigmfWriter()": writer,
        "open_recording()": recording,
    }
    results = ("Reception", "Range", "Doppler", "Frame", "Locks", "Packet")
    return {
        **{label: _members(type(each)) | dict.fromkeys(_public(vars(each))) for label, each in made.items()},
        **{f"ground.{name}": _members(getattr(ground, name)) for name in results},
    }


def _described(thing):
    if isinstance(thing, dict):
        return dict.fromkeys(thing)
    if not inspect.isclass(thing):
        return _parameters(thing)
    if issubclass(thing, enum.Enum):
        return {name: member.value for name, member in thing.__members__.items()}
    bases = {"is a": dict.fromkeys(base.__name__ for base in thing.__mro__[1:] if _is_standard(base))}
    made_here = any("__init__" in vars(base) for base in _own_bases(thing))
    is_protocol = getattr(thing, "_is_protocol", False)
    return bases | _members(thing) | ({"()": _parameters(thing)} if made_here and not is_protocol else {})


def _is_standard(base):
    return base.__module__ == "builtins" or base.__name__ == "Component"


def _own_bases(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("taus")]


def _public(names):
    return [name for name in names if not name.startswith("_") or name in _OPERATORS]


def _members(kind):
    """Methods with their parameters, and constants with their values. A field may become a property."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    members = dict.fromkeys(_public(fields))
    for name in _public(name for base in _own_bases(kind) for name in vars(base) if name not in members):
        member = getattr(kind, name)
        if inspect.isroutine(member) and callable(member):
            members[name] = _parameters(member)
        else:
            members[name] = repr(member) if isinstance(member, _PLAIN) else None
    return members


def _parameters(function):
    described = {"required": []}
    taken = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, parameter in enumerate(taken):
        facts = {"position": position} if parameter.kind in _POSITIONAL else {}
        if parameter.default is not parameter.empty:
            facts["default"] = "a function" if callable(parameter.default) else repr(parameter.default)
        elif parameter.kind not in _GATHERING:
            described["required"].append(parameter.name)
        described[parameter.kind.description if parameter.kind in _GATHERING else parameter.name] = facts
    return described
