"""A run's tallies and results, in one SQLite file that only ever grows."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from time import monotonic

from txrx.metrics.statistics.tally import Tally

STORE_NAME = "run.sqlite"
# The version of the tables below. A file with a higher one is refused.
FORMAT = 1
# SQLite keeps four bytes in a file's header to say which program it belongs to.
APPLICATION_ID = int.from_bytes(b"txrx")
# The least time between commits of batches. It trades writes to the disk against what a kill loses.
COMMIT_SECONDS = 0.25
# The wait for a locked file. It is short, because another run holds its lock until it ends.
LOCK_WAIT_SECONDS = 0.2
SCHEMA = """
CREATE TABLE batches (
    point TEXT NOT NULL, number INTEGER NOT NULL, symbols INTEGER NOT NULL, tally BLOB NOT NULL,
    PRIMARY KEY (point, number, symbols)
);
CREATE TABLE runs (id INTEGER PRIMARY KEY, results TEXT NOT NULL);
"""
# A store without these tables is whole, and readers that do not know them pass them by.
OPTIONAL_SCHEMA = """
CREATE TABLE IF NOT EXISTS files (name TEXT NOT NULL, hash TEXT NOT NULL, PRIMARY KEY (name, hash));
CREATE TABLE IF NOT EXISTS sources (hash TEXT PRIMARY KEY);
"""
NO_LOCKS = "Its file system cannot lock files; choose an output folder on one that can"
NO_ACCESS = "Check that it is a file, and that you may write to it and to its folder"
NO_ROOM = "What was stored is kept; make room and run the same command again to continue"
# What to tell the user, by the start of the name of SQLite's error.
ADVICE = {
    "SQLITE_IOERR_LOCK": NO_LOCKS,
    "SQLITE_IOERR_RDLOCK": NO_LOCKS,
    "SQLITE_IOERR_UNLOCK": NO_LOCKS,
    "SQLITE_IOERR_CHECKRESERVEDLOCK": NO_LOCKS,
    "SQLITE_PROTOCOL": NO_LOCKS,
    "SQLITE_CANTOPEN": NO_ACCESS,
    "SQLITE_READONLY": NO_ACCESS,
    "SQLITE_PERM": NO_ACCESS,
    "SQLITE_FULL": NO_ROOM,
    "SQLITE_IOERR_WRITE": NO_ROOM,
    "SQLITE_IOERR_FSYNC": NO_ROOM,
}


class Store:
    """The batches, the finished runs and the marks of the files of one output folder.

    Batches are filed under a hash of all that affects them, so changed points never mix. The file
    stays locked while it is open; the system lifts the lock if the process dies.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._last_commit = monotonic()
        with _explained(path):
            self._db = sqlite3.connect(path, timeout=LOCK_WAIT_SECONDS)
        try:
            with _explained(path):
                self._lock_and_create_tables()
        except BaseException:
            self._db.close()
            raise

    def _lock_and_create_tables(self) -> None:
        is_empty = _check_format(self._db, self._path)
        # In this mode, the lock of the first transaction is held until the file is closed.
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        creation = ""
        if is_empty:
            header = f"PRAGMA user_version = {FORMAT}; PRAGMA application_id = {APPLICATION_ID};"
            creation = SCHEMA + header
        self._db.executescript(f"BEGIN EXCLUSIVE; {creation} {OPTIONAL_SCHEMA} COMMIT;")

    def close(self) -> None:
        """Write what is pending, and lift the lock."""
        with closing(self._db), _explained(self._path):
            self._db.commit()

    def commit(self) -> None:
        """Write what is pending, unless that was just done: quick batches share one write."""
        if monotonic() - self._last_commit > COMMIT_SECONDS:
            with _explained(self._path):
                self._db.commit()
            self._last_commit = monotonic()

    def get(self, point: str, number: int, symbols: int) -> Tally | None:
        """A stored batch, by its point's key, its number and its intervals; or None."""
        query = "SELECT tally FROM batches WHERE point = ? AND number = ? AND symbols = ?"
        with _explained(self._path):
            row = self._db.execute(query, (point, number, symbols)).fetchone()
        if row is None:
            return None
        return Tally.from_bytes(row[0])

    def put(self, point: str, number: int, symbols: int, tally: Tally) -> None:
        """Store a batch, under its point's key, its number and its intervals."""
        values = (point, number, symbols, tally.to_bytes())
        with _explained(self._path):
            self._db.execute("INSERT OR IGNORE INTO batches VALUES (?, ?, ?, ?)", values)
        self.commit()

    def files(self) -> set[tuple[str, str]]:
        """The names and hashes of all files that runs have written beside the store."""
        with _explained(self._path):
            return set(self._db.execute("SELECT name, hash FROM files"))

    def add_files(self, marks: set[tuple[str, str]]) -> None:
        """Note the names and hashes of files that a run writes."""
        with _explained(self._path):
            self._db.executemany("INSERT OR IGNORE INTO files VALUES (?, ?)", marks)
            self._db.commit()

    def is_new_to(self, source: str) -> bool:
        """Note a version of the simulator. True if it is new here, and another left counts."""
        with _explained(self._path):
            insertion = self._db.execute("INSERT OR IGNORE INTO sources VALUES (?)", (source,))
            if not insertion.rowcount:
                return False
            any_batch = self._db.execute("SELECT 1 FROM batches LIMIT 1").fetchone()
            return any_batch is not None

    def runs(self) -> list[str]:
        """The JSON document of each finished run, oldest first."""
        with _explained(self._path):
            return [text for (text,) in self._db.execute("SELECT results FROM runs ORDER BY id")]

    def add_results(self, document: str) -> None:
        """Store a finished run's JSON document, unless it only repeats the latest one."""
        query = "SELECT results FROM runs ORDER BY id DESC LIMIT 1"
        with _explained(self._path):
            latest = self._db.execute(query).fetchone()
            if latest != (document,):
                self._db.execute("INSERT INTO runs (results) VALUES (?)", (document,))
            self._db.commit()


def stored_results(path: Path, run: int) -> str:
    """The JSON document of one run in the store at `path`. `run` counts as an index of a list."""
    if not path.exists():
        raise ValueError(f"{path.parent}: there is no run in this folder")
    with _explained(path), closing(sqlite3.connect(path, timeout=LOCK_WAIT_SECONDS)) as db:
        is_empty = _check_format(db, path)
        ids = []
        if not is_empty:
            ids = db.execute("SELECT id FROM runs ORDER BY id").fetchall()
        if not -len(ids) <= run < len(ids):
            raise ValueError(
                f"run must be one of the {len(ids)} finished in {path.parent}, got {run}"
            )
        (document,) = db.execute("SELECT results FROM runs WHERE id = ?", ids[run]).fetchone()
        return str(document)


def _check_format(db: sqlite3.Connection, path: Path) -> bool:
    """Refuse a newer store or another program's file, and say whether the file is still empty.

    Nothing is written before this passes.
    """
    (version,) = db.execute("PRAGMA user_version").fetchone()
    (application_id,) = db.execute("PRAGMA application_id").fetchone()
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, from a newer txrx; this one reads format {FORMAT}. "
            "Upgrade txrx, or choose another output folder"
        )
    (schema_entries,) = db.execute("SELECT count(*) FROM sqlite_master").fetchone()
    is_empty = not schema_entries
    if not is_empty and application_id != APPLICATION_ID:
        raise ValueError(f"{path} is not a txrx store; choose another output folder")
    return is_empty


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into messages that say what the user can do."""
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
        raise OSError(f"cannot use {path}: {error}. {_advice(name)}") from None


def _advice(error_name: str) -> str:
    for prefix, advice in ADVICE.items():
        if error_name.startswith(prefix):
            return advice
    return "What was stored is kept"
