"""A run's output folder, from before its first batch to its report."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from txrx.errors import notice
from txrx.files.writing import write_whole
from txrx.link.simulation import Simulation
from txrx.model.layout import Layout
from txrx.results.results import Results
from txrx.study import ownership
from txrx.study.fingerprint import own_source
from txrx.study.loading import from_json
from txrx.study.store import STORE_NAME, Store


@contextmanager
def open_folder(folder: Path, layouts: list[Layout]) -> Iterator[Store]:
    """Make the folder and open its store, for a run of links with these layouts.

    A folder in which the run would replace a user's file is refused here, before any time is spent.
    """
    # Imported late, so that a run without a folder does not wait for Matplotlib.
    from txrx.output.folder import file_names

    names = file_names(layouts)
    try:
        # Checked before the store is made, so that a refusal leaves nothing behind.
        if not (folder / STORE_NAME).exists():
            ownership.check_free(folder, names, set())
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(
            f"out must be a folder that can be made, got {folder}: {error.strerror}"
        ) from None
    with closing(Store(folder / STORE_NAME)) as store:
        # The store of an earlier release may have runs, but no marks of their files.
        if not store.files():
            runs = [from_json(document, folder) for document in store.runs()]
            store.add_files(ownership.marks_of_runs(folder, runs))
        ownership.check_free(folder, names, store.files())
        if store.is_new_to(own_source()):
            notice(
                f"{folder} has counts from another version of txrx. They are kept, with their "
                "results, but cannot be added to, so counting starts again"
            )
        yield store


def save(results: Results, first: Simulation, folder: Path, store: Store, figures: str) -> None:
    """Add a finished run to the store, and write its tables, plots and report.

    Args:
        results: The run's rows.
        first: The first point's simulation, whose design and waveforms are drawn.
        folder: The output folder.
        store: The folder's open store.
        figures: The format in which figures are written besides PNG.
    """
    from txrx.output.folder import contents

    store.add_results(results.to_json())
    written = set()
    for name, data in contents(results, first, figures):
        written.add(name)
        with _unless_locked(folder / name):
            _replace_own(folder / name, data, store)
    _remove_stale(folder, written, store)


def _remove_stale(folder: Path, written: set[str], store: Store) -> None:
    """Remove what only earlier runs wrote, so that their pictures cannot pass for this one's."""
    own_marks = store.files()
    stale_names = {name for name, _ in own_marks} - written
    for name in stale_names:
        # The names come from a file, so one that leads out of the folder is not trusted.
        is_in_folder = Path(name).name == name
        with _unless_locked(folder / name):
            if is_in_folder and not ownership.is_foreign(folder / name, own_marks):
                (folder / name).unlink(missing_ok=True)


def _replace_own(path: Path, data: bytes, store: Store) -> None:
    if ownership.is_foreign(path, store.files()):
        notice(f"{path} is not as txrx wrote it, so it was left as it is")
        return
    # The mark comes first, so that an interruption cannot leave a file of ours without one.
    store.add_files({ownership.mark(path.name, data)})
    write_whole(path, data)


@contextmanager
def _unless_locked(path: Path) -> Iterator[None]:
    """On Windows, a file that is open in Excel or a viewer cannot be replaced or removed."""
    try:
        yield
    except PermissionError:
        notice(
            f"{path} is open in another program, or protected, so it is not from this run. "
            "Close it and run the same command again; the counts are kept"
        )
