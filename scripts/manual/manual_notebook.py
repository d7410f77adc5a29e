"""Shows a notebook, which is stored without outputs, as a page with them.

Its cells are plain Python, so they run here without Jupyter, whose installation takes far longer.
"""

import base64
import contextlib
import io
import json
import tempfile
import warnings
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt

if TYPE_CHECKING:
    from sphinx.application import Sphinx


def as_markdown(notebook: str, names: dict[str, Any] | None) -> str:
    """The notebook's cells. With `names` they run in that namespace, and their outputs follow."""
    blocks = []
    for cell in json.loads(notebook)["cells"]:
        text = "".join(cell["source"])
        if cell["cell_type"] != "code":
            blocks.append(text)
            continue
        blocks.append(f"```python\n{text}\n```")
        if names is not None:
            blocks += _outputs(text, names)
    return "\n\n".join(blocks)


def _outputs(code: str, names: dict[str, Any]) -> list[str]:
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*non-interactive")  # from plt.show()
        exec(code, names)
    outputs = [f"```text\n{printed.getvalue()}```"] if printed.getvalue() else []
    for number in plt.get_fignums():
        image = io.BytesIO()
        plt.figure(number).savefig(image, format="png", dpi=110)
        data = base64.b64encode(image.getvalue()).decode()
        outputs.append(f"![The figure that this cell draws](data:image/png;base64,{data})")
    plt.close("all")
    return outputs


def _read(app: "Sphinx", page: str, source: list[str]) -> None:
    path = app.env.doc2path(page)
    if path.suffix != ".ipynb":
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = as_markdown(source[0], {} if app.config.run_notebooks else None)
    source[0] = text.replace("\n\n", f"\n\n[Download this notebook](path:{path.name}).\n\n", 1)


def setup(app: "Sphinx") -> None:
    plt.switch_backend("agg")
    app.add_config_value("run_notebooks", True, "env")
    app.connect("source-read", _read)
