"""Opens a results folder: by its cache, by counting its blocks, or by its exports alone."""

from kbqd.errors import InputError
from kbqd.results.measuring.cache import read_summary, state_of
from kbqd.results.measuring.counting import Summary, count
from kbqd.results.measuring.reading import Snapshot
from kbqd.results.store.exported import exported_file
from kbqd.results.store.folder import Store
from kbqd.results.summary.results import Folder
from kbqd.results.summary.without_blocks import summary_of_exports


def require_results(store: Store) -> None:
    if not store.paths() and not exported_file(store.folder, "rates.csv"):
        raise InputError(
            f"{store.folder} holds no results: make some with `kbqd run ... out={store.folder}`"
        )


def open_folder(snapshot: Snapshot) -> Folder:
    """Nothing is written. The store then knows which of its files are damaged."""
    return Folder(snapshot, _summary(snapshot))


def _summary(snapshot: Snapshot) -> Summary:
    store = snapshot.store
    if not store.paths() and exported_file(store.folder, "rates.csv"):
        return summary_of_exports(store.folder)
    paths = store.intact_paths()
    if cached := read_summary(store.folder, state_of(snapshot, paths)):
        return cached
    summary, _ = count(snapshot, paths)
    return summary
