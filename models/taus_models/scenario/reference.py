"""The tables of scenario keys in the manual. `python -m taus_models.scenario.reference FILE` renews them."""

import sys
from itertools import groupby
from pathlib import Path

from taus_models.scenario.keys import Rule, is_unset, rules
from taus_models.scenario.loading import built_in_scenarios
from taus_models.scenario.schema import Scenario

_MARK = "<!-- What follows is generated: make scenario-docs -->\n"


def _row(rule: Rule) -> str:
    if rule.choices:
        values = ", ".join(rule.choices)
    else:
        values = {bool: "true, false", str: "text"}.get(rule.kind, rule.span)
    default = f"{rule.default:.10g}" if isinstance(rule.default, float) else str(rule.default)
    default = "auto" if is_unset(rule.default) else {"True": "true", "False": "false"}.get(default, default)
    values += ", auto" if rule.optional else ""
    return f"| `{rule.name.rpartition('.')[2]}` | {default} | {values} | {rule.key.doc} |"


def renewed(page: str) -> str:
    """`page` with all that follows its mark generated afresh."""
    lines = ["", "## Built-in scenarios", "", "| name | what it is |", "|---|---|"]
    lines += [f"| `{name}` | {summary} |" for name, summary in built_in_scenarios().items()]
    for section, found in groupby(rules(Scenario).values(), lambda rule: rule.name.rpartition(".")[0]):
        lines += ["", f"## Keys of `[{section}]`" if section else "## Keys outside any section", ""]
        lines += ["| key | default | values | meaning |", "|---|---|---|---|", *map(_row, found)]
    return page.partition(_MARK)[0] + _MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(renewed(path.read_text("utf-8")), "utf-8")
