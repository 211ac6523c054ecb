"""A run's tallies and results, in one SQLite file that only ever grows."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from time import monotonic

from txrx.metrics.statistics.tally import Tally

STORE_NAME = "run.sqlite"
FORMAT = 1
COMMIT_SECONDS = 0.25
APPLICATION = int.from_bytes(b"txrx")
SCHEMA = """
CREATE TABLE batches (
    point TEXT NOT NULL, number INTEGER NOT NULL, symbols INTEGER NOT NULL, tally BLOB NOT NULL,
    PRIMARY KEY (point, number, symbols)
);
CREATE TABLE runs (id INTEGER PRIMARY KEY, results TEXT NOT NULL);
"""
# A store without these tables is whole, and readers that do not know them pass them by.
NOTES = """
CREATE TABLE IF NOT EXISTS files (name TEXT NOT NULL, hash TEXT NOT NULL, PRIMARY KEY (name, hash));
CREATE TABLE IF NOT EXISTS sources (hash TEXT PRIMARY KEY);
"""
NO_LOCKS = "Its file system cannot lock files; choose an output folder on one that can"
NO_ACCESS = "Check that it is a file, and that you may write to it and to its folder"
NO_ROOM = "What was stored is kept; make room and run the same command again to continue"
CAUSES = {
    **dict.fromkeys(("SQLITE_IOERR_LOCK", "SQLITE_IOERR_RDLOCK", "SQLITE_IOERR_UNLOCK"), NO_LOCKS),
    **dict.fromkeys(("SQLITE_IOERR_CHECKRESERVEDLOCK", "SQLITE_PROTOCOL"), NO_LOCKS),
    **dict.fromkeys(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM"), NO_ACCESS),
    **dict.fromkeys(("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_FSYNC"), NO_ROOM),
    "": "What was stored is kept",
}


class Store:
    """Batches are filed under a hash of all that affects them, so changed points never mix.

    The file stays locked while it is open; the system lifts the lock if the process dies.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._committed = path, monotonic()
        with _explained(path):
            self._db = sqlite3.connect(path, timeout=0.2)
        try:
            with _explained(path):
                is_new = _check_format(self._db, path)
                self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
                marks = f"PRAGMA user_version = {FORMAT}; PRAGMA application_id = {APPLICATION};"
                self._db.executescript(
                    f"BEGIN EXCLUSIVE; {SCHEMA + marks if is_new else ''} {NOTES} COMMIT;"
                )
        except BaseException:
            self._db.close()
            raise

    def close(self) -> None:
        with closing(self._db), _explained(self._path):
            self._db.commit()

    def commit(self) -> None:
        """Batches that arrive in quick succession share one write to the disk."""
        if monotonic() - self._committed > COMMIT_SECONDS:
            with _explained(self._path):
                self._db.commit()
            self._committed = monotonic()

    def get(self, point: str, number: int, symbols: int) -> Tally | None:
        query = "SELECT tally FROM batches WHERE point = ? AND number = ? AND symbols = ?"
        with _explained(self._path):
            found = self._db.execute(query, (point, number, symbols)).fetchone()
        return Tally.from_bytes(found[0]) if found else None

    def put(self, point: str, number: int, symbols: int, tally: Tally) -> None:
        values = (point, number, symbols, tally.to_bytes())
        with _explained(self._path):
            self._db.execute("INSERT OR IGNORE INTO batches VALUES (?, ?, ?, ?)", values)
        self.commit()

    def files(self) -> set[tuple[str, str]]:
        """The names and hashes of all files that runs have written beside the store."""
        with _explained(self._path):
            return set(self._db.execute("SELECT name, hash FROM files"))

    def add_files(self, marks: set[tuple[str, str]]) -> None:
        with _explained(self._path):
            self._db.executemany("INSERT OR IGNORE INTO files VALUES (?, ?)", marks)
            self._db.commit()

    def is_new_to(self, source: str) -> bool:
        """Note a version of the simulator. True if it is new here, and another left counts."""
        with _explained(self._path):
            added = self._db.execute("INSERT OR IGNORE INTO sources VALUES (?)", (source,)).rowcount
            return bool(added and self._db.execute("SELECT 1 FROM batches LIMIT 1").fetchone())

    def runs(self) -> list[str]:
        with _explained(self._path):
            return [text for (text,) in self._db.execute("SELECT results FROM runs ORDER BY id")]

    def add_results(self, document: str) -> None:
        with _explained(self._path):
            latest = self._db.execute(
                "SELECT results FROM runs ORDER BY id DESC LIMIT 1"
            ).fetchone()
            if latest != (document,):
                self._db.execute("INSERT INTO runs (results) VALUES (?)", (document,))
            self._db.commit()


def stored_results(path: Path, run: int) -> str:
    if not path.exists():
        raise ValueError(f"{path.parent}: there is no run in this folder")
    with _explained(path), closing(sqlite3.connect(path, timeout=0.2)) as db:
        is_new = _check_format(db, path)
        ids = [] if is_new else db.execute("SELECT id FROM runs ORDER BY id").fetchall()
        if not -len(ids) <= run < len(ids):
            raise ValueError(
                f"run must be one of the {len(ids)} finished in {path.parent}, got {run}"
            )
        return str(db.execute("SELECT results FROM runs WHERE id = ?", ids[run]).fetchone()[0])


def _check_format(db: sqlite3.Connection, path: Path) -> bool:
    """Whether the file is still empty. Nothing is written before this passes."""
    version, application = (
        db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "application_id")
    )
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, from a newer txrx; this one reads format {FORMAT}. "
            "Upgrade txrx, or choose another output folder"
        )
    is_new = not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
    if not is_new and application != APPLICATION:
        raise ValueError(f"{path} is not a txrx store; choose another output folder")
    return is_new


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith("SQLITE_BUSY"):
            raise ValueError(
                f"{path.parent} is in use by another run; wait, or choose another output folder"
            ) from None
        if name.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
            raise ValueError(
                f"{path} is damaged or not a txrx store ({error}); it was left as it is"
            ) from None
        cause = next((text for code, text in CAUSES.items() if name.startswith(code)), CAUSES[""])
        raise OSError(f"cannot use {path}: {error}. {cause}") from None
