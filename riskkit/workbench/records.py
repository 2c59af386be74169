"""What a notebook tells the runner. A record rides in a cell's output, so the executed notebook holds the whole run."""

import re
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

MIMETYPE = "application/vnd.riskkit.record+json"
ENGINES_VARIABLE = "RISKKIT_ENGINES"
CLUSTER_VARIABLE = "RISKKIT_CLUSTER"
STOP_VARIABLE = "RISKKIT_STOP_FILE"
UNTESTABLE = "not testable on this data"

Record = dict[str, Any]


def record_in(output: Mapping[str, Any]) -> Record | None:
    return output.get("data", {}).get(MIMETYPE)


def slug(text: str) -> str:
    """A name for a link or a key that depends on the text alone."""
    words = re.findall(r"[a-z0-9]+", text.lower())[:8]
    return "_".join([*words, f"{zlib.crc32(text.encode()):08x}"])


def without_colours(text: str) -> str:
    """A kernel colours its output for a terminal."""
    return re.sub(r"\x1b\[[\d;]*m", "", text)


def records(notebook: Mapping[str, Any], kind: str) -> Iterator[Record]:
    """The records of one kind, in order, without their ``kind`` field."""
    for cell in notebook["cells"]:
        for output in cell.get("outputs", ()):
            if (record := record_in(output)) and record["kind"] == kind:
                yield {key: value for key, value in record.items() if key != "kind"}
