"""HDF5 files, which can point at other files and declare more than they hold."""

from pathlib import Path

import h5py

from ._source import MAX_VALUES, RefusalError


def check_storage(file: h5py.Group, path: Path, *, soft_links: bool = False) -> None:
    """Refuse a file that would make us read another, before any link is followed."""
    links: dict[str, object] = {}
    file.visititems_links(links.__setitem__)
    allowed = (h5py.HardLink, h5py.SoftLink) if soft_links else h5py.HardLink
    for name, link in links.items():
        if not isinstance(link, allowed):
            raise _refusal(name, path)
        if isinstance(link, h5py.HardLink):
            check_dataset(file[name], path)


def check_dataset(item: h5py.HLObject, path: Path) -> None:
    """Refuse a data set whose values lie in other files."""
    if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual):
        raise _refusal(item.name, path)


def is_hollow(dataset: h5py.Dataset) -> bool:
    """Whether a data set is too large to load, and stores under a bit a value."""
    return dataset.size > max(MAX_VALUES, 8 * dataset.id.get_storage_size())


def _refusal(name: str, path: Path) -> RefusalError:
    return RefusalError(
        f"{name!r} in {path} is linked, virtual or stored in an external file, which "
        "is never followed. Save a copy that holds all of its data itself."
    )
