"""The model file: YAML for people to write."""

from __future__ import annotations

import os
from pathlib import Path

import networkx as nx

from rcnet.core import limits
from rcnet.core.errors import ModelError
from rcnet.core.files import FilePath, write_text
from rcnet.io.loading import network_from
from rcnet.io.tables.text import read_text
from rcnet.io.yaml_reader import read_yaml
from rcnet.model.network import Network


def load(path: FilePath) -> Network:
    """Read a model file.

    Names, keys, units and ranges are checked now. Parameters may still be without a value.

    Parameters
    ----------
    path : path
        A YAML file. The files that it names are relative to its folder.

    Returns
    -------
    Network
        It remembers the line of each item, for the errors of later analyses.
    """
    file = os.fspath(path)
    if os.path.isfile(file) and os.path.getsize(file) > limits.MODEL_FILE_BYTES:
        raise ModelError(
            f"the file is larger than the limit of {limits.MODEL_FILE_BYTES // 10**6} MB. "
            "Keep long tables in CSV files, and describe meshes as bodies.",
            where=file,
        )
    data, lines = read_yaml(read_text(file), file)
    return network_from(data, lines, Path(file).resolve().parent)


def save(net: nx.Graph, path: FilePath) -> None:
    """Write any network as a model file, which `load` reads back as the same model.

    Parameters
    ----------
    net : networkx graph
        Its names may be text, numbers or tuples of these.
    path : path
        The file is replaced only once the new one is complete. Comments in it are not kept.
    """
    from rcnet.io.saving import document_of
    from rcnet.io.yaml_writer import write_yaml

    write_text(path, write_yaml(document_of(net, Path(path).resolve().parent)))
