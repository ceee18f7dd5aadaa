"""Checks that includes run one way: down the layers, and with no circle among folders."""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Each may include those on the lines below its own.
LAYERS = [
    ["actors"],
    ["commands"],
    ["keyspace"],
    ["keyspace/cluster"],
    ["keyspace/persistence", "keyspace/compression"],
    ["keyspace/scripting"],
    ["keyspace/core"],
    ["store", "protocol", "config"],
    ["base"],
]
DEPTHS = {folder: depth for depth, line in enumerate(LAYERS) for folder in line}


def layer_of(path: Path) -> str:
    return next((str(folder) for folder in path.parents if str(folder) in DEPTHS), "")


def includes_under(root: Path) -> Iterator[tuple[Path, Path]]:
    for top in sorted({Path(folder).parts[0] for folder in DEPTHS}):
        for source in sorted((root / top).rglob("*.[ch]pp")):
            for header in re.findall(r'^#include "(.+)"', source.read_text(), re.MULTILINE):
                yield source.relative_to(root), Path(header)


def faults_under(root: Path) -> Iterator[str]:
    uses: dict[Path, dict[Path, str]] = {}
    for source, header in includes_under(root):
        own, other = layer_of(source), layer_of(header)
        if other != own and DEPTHS.get(other, 0) <= DEPTHS[own]:
            yield f"{source} includes {header}, which is not in a layer below it"
        elif source.parent != header.parent:
            uses.setdefault(source.parent, {})[header.parent] = f"{source} includes {header}"
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1]
        steps = (uses[user][used] for used, user in zip(circle, circle[1:]))
        yield "folders include each other: " + "; ".join(steps)


if __name__ == "__main__":
    sys.exit("\n".join(faults_under(Path(sys.argv[1]))) or None)
