"""Runs the notebooks and stores their outputs, small and readable without a kernel.

Usage: python notebooks/execute.py [NOTEBOOK ...]
"""

from __future__ import annotations

import asyncio
import base64
import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
import zmq
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image

FOLDER = Path(__file__).resolve().parent
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
WIDGET_STATE = "application/vnd.jupyter.widget-state+json"
# Enough for a plot, at a third of the size.
COLOURS = 128


def execute(notebook: NotebookNode) -> NotebookNode:
    """In a copy of the examples, so that no journal of earlier runs is read or left behind."""
    with tempfile.TemporaryDirectory() as scratch:
        leftovers = shutil.ignore_patterns("*.sqlite*")
        shutil.copytree(FOLDER.parent / "data", Path(scratch, "data"), ignore=leftovers)
        (place := Path(scratch, "notebooks")).mkdir()
        resources = {"metadata": {"path": place}}
        asyncio.run(_run(NotebookClient(notebook, timeout=300, record_timing=False, resources=resources)))
    widgets = notebook.metadata.pop("widgets", {}).get(WIDGET_STATE, {}).get("state", {})
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            shown = (part for output in cell.outputs for part in _without_widgets(output, widgets))
            # stderr has the progress lines, which differ from run to run.
            cell.outputs = [_small(output) for output in shown if output.get("name") != "stderr"]
    return notebook


async def _run(client: NotebookClient) -> None:
    """Answering a widget can swallow the signal of a cell's reply, so the socket is asked now and then."""
    running = asyncio.ensure_future(client.async_execute())
    while not running.done():
        if client.kc and (socket := client.kc.shell_channel.socket):
            socket.get(zmq.EVENTS)
        await asyncio.wait([running], timeout=1)
    running.result()


def _without_widgets(output: NotebookNode, widgets: dict[str, Any]) -> Iterator[NotebookNode]:
    """A widget needs a kernel, so what it first showed takes its place."""
    if WIDGET_VIEW not in output.get("data", ()):
        yield output
        return
    for child in widgets[output.data[WIDGET_VIEW]["model_id"]]["state"].get("children", ()):
        state = widgets[child.removeprefix("IPY_MODEL_")]["state"]
        yield from map(nbformat.from_dict, state.get("outputs", ()))


def _small(output: NotebookNode) -> NotebookNode:
    if output.output_type == "error":
        # A widget catches its callback's errors, and only shows them.
        raise RuntimeError("\n".join(output.traceback))
    data = output.get("data", {})
    if "image/png" in data:
        image, packed = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))), io.BytesIO()
        image.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(packed, "png", optimize=True)
        data["image/png"] = base64.b64encode(packed.getvalue()).decode()
    if "text/html" in data:
        data.pop("text/plain", None)
    return output


if __name__ == "__main__":
    for path in sys.argv[1:] or sorted(FOLDER.glob("*.ipynb")):
        nbformat.write(execute(nbformat.read(path, as_version=4)), path)
