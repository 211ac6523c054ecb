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
    # Imported late, so that a run without a folder does not wait for Matplotlib.
    from txrx.output.folder import file_names

    names = file_names(layouts)
    try:
        if not (folder / STORE_NAME).exists():
            ownership.check_free(folder, names, set())
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(
            f"out must be a folder that can be made, got {folder}: {error.strerror}"
        ) from None
    with closing(Store(folder / STORE_NAME)) as store:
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
    from txrx.output.folder import contents

    store.add_results(results.to_json())
    written = set()
    for name, data in contents(results, first, figures):
        written.add(name)
        with _unless_locked(folder / name):
            _replace_own(folder / name, data, store)
    own = store.files()
    # A picture from another scenario must not pass for this one's.
    for name in {name for name, _ in own} - written:
        with _unless_locked(folder / name):
            if Path(name).name == name and not ownership.is_foreign(folder / name, own):
                (folder / name).unlink(missing_ok=True)


def _replace_own(path: Path, data: bytes, store: Store) -> None:
    if ownership.is_foreign(path, store.files()):
        notice(f"{path} is not as txrx wrote it, so it was left as it is")
        return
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
