"""docs/boards.md against the product."""

import re
from pathlib import Path

from taus_hdl.board.bridge import packet
from taus_models.board.description import load_board
from taus_models.board.registers import BOARD_REGISTERS
from taus_models.core.registers import CORE_ID

PAGE = (Path(__file__).resolve().parents[3] / "docs" / "boards.md").read_text("utf-8")


def example(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def register_rows():
    for register in BOARD_REGISTERS.values():
        fields = "<br>".join(
            f"`{field.name}`, {field.width}{' signed' * field.signed}: {field.doc}"
            for field in register.fields
        )
        cells = [str(register.address), f"`{register.name}`", register.access.value, register.unit, fields]
        yield f"| {' | '.join(cells)} |"


def test_register_table():
    table = "\n".join(register_rows())
    assert table in PAGE, f"the table should read:\n{table}"


def test_protocol_example_with_the_checksum_as_described():
    for word in (0, CORE_ID):
        body, crc = bytes(1) + word.to_bytes(4, "little"), 0xFFFF
        for bit in range(40):
            crc = crc >> 1 ^ 0x8408 * ((crc ^ body[bit // 8] >> bit % 8) & 1)
        assert packet(False, 0, word) == body + crc.to_bytes(2, "little")
        assert packet(False, 0, word).hex(" ").upper() in PAGE


def test_driver_example(capsys):
    exec(example("python"), {})
    assert re.fullmatch(r"1 6\d\d\.\d+ \S+ Measurement\(count=1, .*\)\n\[\]\n", capsys.readouterr().out)


def test_board_file_example(tmp_path):
    (tmp_path / "mine.toml").write_text(example("toml"))
    board = load_board(tmp_path / "mine.toml")
    assert (board.sample_rate_hz, len(board.pins.adc), board.pins.uart_rx) == (25_000_000, 1, "uart_0.rx")
