"""A Sphinx extension that makes the sidebar and the generated reference.

The pages are plain Markdown, so that they can be read in the repository. What only the site needs
is added here: the sidebar from the links of index.md, and a page for each public name and command.
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from sphinx.application import Sphinx

import bayeslca as bl
from bayeslca._cli.commands import app as program

GENERATED = "generated"


def public() -> dict[str, dict[str, Any]]:
    """Return every public function and class by its full name, under the headings of api.md."""
    top = {f"bayeslca.{name}": getattr(bl, name) for name in bl.__all__}
    return {
        "functions": {name: value for name, value in top.items() if inspect.isfunction(value)},
        "classes": {name: value for name, value in top.items() if inspect.isclass(value)},
        **{
            module: {
                f"bayeslca.{module}.{name}": getattr(getattr(bl, module), name)
                for name in getattr(bl, module).__all__
            }
            for module in ("plots", "estimators")
        },
    }


def commands() -> dict[str, Any]:
    """Return the commands by name, in the order of the help."""
    return dict(typer.main.get_command(program).commands)


def _object_page(full_name: str, value: Any) -> str:
    module, name = full_name.rsplit(".", 1)
    page = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {module}\n\n"
    if not inspect.isclass(value):
        return f"{page}.. autofunction:: {name}\n"
    if module != "bayeslca" or issubclass(value, Exception):
        return f"{page}.. autoclass:: {name}\n   :members:\n"
    # Users receive a result and never construct one, so its arguments are not shown.
    return f"{page}.. autoclass:: {name}()\n   :members:\n   :inherited-members:\n"


def _escaped(text: str) -> str:
    """Return plain help text as Markdown that shows the same characters."""
    return re.sub(r"([*_<>|\[\]])", r"\\\1", " ".join(text.replace("\\[", "[").split()))


def _command_page(name: str, command: Any) -> str:
    shown = [param for param in command.params if not getattr(param, "hidden", False)]
    panels: dict[str, list[str]] = {}
    usage = f"bayeslca {name}"
    for param in shown:
        if param.param_type_name == "argument":
            panel, label = "Arguments", (param.metavar or param.name).upper()
            usage += f" {label}"
        else:
            panel = param.rich_help_panel or "Options"
            label = ", ".join([*param.opts, *param.secondary_opts])
            if not param.is_flag:
                label += " " + (param.metavar or "VALUE").replace("|", "\\|")
        text = _escaped(param.help or "")
        if param.show_default and param.default:
            text += f" Default: {param.default}."
        panels.setdefault(panel, []).append(f"| `{label}` | {text} |")
    about = "\n\n".join(map(_escaped, inspect.cleandoc(command.help).split("\n\n")))
    page = f"# bayeslca {name}\n\n{about}\n\n```text\n{usage} [OPTIONS]\n```\n"
    for panel, rows in panels.items():
        page += f"\n## {panel}\n\n| name | meaning |\n|---|---|\n" + "\n".join(rows) + "\n"
    return page


def write_reference(app: Sphinx) -> None:
    """Write a page for each public name and each command, and remove any other."""
    pages = {f"command-{name}.md": _command_page(name, one) for name, one in commands().items()}
    for group, members in public().items():
        for name, value in members.items():
            # The group keeps fit and Fit apart where file names ignore case.
            pages[f"{group}-{name.rsplit('.', 1)[1]}.rst"] = _object_page(name, value)
    folder = Path(app.srcdir, GENERATED)
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        path.unlink()
    for name, text in pages.items():
        (folder / name).write_text(text, encoding="utf-8")


def _toctree(entries: list[str], caption: str = "") -> str:
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return f"\n```{{toctree}}\n{options}\n" + "\n".join(entries) + "\n```\n"


def _listing(match: re.Match[str]) -> str:
    """Return the table that stands for ``<!-- list: GROUP -->``."""
    group = match[1]
    if group == "commands":
        pages = {name: f"{GENERATED}/command-{name}" for name in commands()}
        rows = [
            f"| [`{name}`]({pages[name]}.md) | {_escaped(one.help.splitlines()[0])} |\n"
            for name, one in commands().items()
        ]
        entries = [f"{name} <{page}>" for name, page in pages.items()]
        return "| command | does |\n|---|---|\n" + "".join(rows) + _toctree(entries)
    names = list(public()[group])
    summary = "".join(f"   ~{name}\n" for name in names)
    table = f"```{{eval-rst}}\n.. autosummary::\n   :nosignatures:\n\n{summary}```\n"
    return table + _toctree([f"{GENERATED}/{group}-{name.rsplit('.', 1)[1]}" for name in names])


def _sidebar(index: str) -> Iterator[str]:
    """Yield a part of the sidebar for each section of index.md, from the pages that it lists."""
    for section in index.split("\n## ")[1:]:
        pages = re.findall(r"^- \[.*?\]\(([a-z-]+)\.md\)", section, re.MULTILINE)
        yield _toctree(pages, caption=section.splitlines()[0])


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Add to a Markdown page what only the site has."""
    source[0] = re.sub(r"<!-- list: (\w+) -->", _listing, source[0])
    if name == "index":
        source[0] += "".join(_sidebar(source[0]))


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("builder-inited", write_reference)
    app.connect("source-read", complete_page)
    return {"parallel_read_safe": True}
