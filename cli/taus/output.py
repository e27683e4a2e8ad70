"""Output folders that never hold half a result, and never lose an earlier one."""

import itertools
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from taus_models.errors import InputError
from taus_verif.terminal.interrupts import uninterrupted


@contextmanager
def output_folder(out: Path, replaces: Sequence[str] = ()) -> Iterator[Path]:
    """Yields an empty folder to write in. Its files move into `out` only if the block ends well.

    Earlier files of the same names move to out/earlier-N, and so do those named in `replaces`: results that
    the command writes on some runs only, which would else pass for this run's. Other files are left alone.
    """
    created: list[Path] = []
    try:
        created = [folder for folder in (out, *out.parents) if not folder.exists()]
        out.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".partial-", dir=out))
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to the folder {out}: {cause}. Choose another --out") from None
    try:
        yield staging
        with uninterrupted(), FileLock(out / ".lock"):
            _publish(staging, out, replaces)
            with suppress(OSError):
                (out / ".lock").unlink()
    except OSError as error:
        raise InputError(f"nothing was written to {out}: {error}") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        for folder in created:
            with suppress(OSError):  # it holds results, so it stays
                folder.rmdir()


def _publish(staging: Path, out: Path, replaces: Sequence[str]) -> None:
    names = sorted(path.name for path in staging.iterdir())
    earlier = [name for name in dict.fromkeys([*names, *replaces]) if os.path.lexists(out / name)]
    if earlier:
        aside = next(path for n in itertools.count(1) if not (path := out / f"earlier-{n}").exists())
        aside.mkdir()
        for name in earlier:
            (out / name).rename(aside / name)
        print(f"The earlier results are kept in {aside}", file=sys.stderr)
    for name in names:
        (staging / name).rename(out / name)


def require_room(folder: Path, size_bytes: int) -> None:
    """Refuse at once a result that the disk cannot hold."""
    free_bytes = shutil.disk_usage(folder).free
    if size_bytes > free_bytes:
        raise InputError(
            f"the result needs {size_bytes / 1e9:.3g} GB and the disk has {free_bytes / 1e9:.3g} GB free: "
            "choose another --out, or a shorter pass"
        )
