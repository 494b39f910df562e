"""Filling the templates, which escape every value that they are given."""

import jinja2

from meshrates.support.phrases import amount, percent
from meshrates.support.version import __version__


def filled(template: str, **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("meshrates.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shown"] = shown
    text = environment.get_template(template).render(version=__version__, **values)
    return text.encode(errors="replace").decode()  # a file's name can hold undecodable bytes


def shown(value: float | None, style: str) -> str:
    """A figure in a style that is named below, or by a format string."""
    if value is None:
        return "\N{EN DASH}"
    if style == "yes":
        return "yes" if value else "NO"
    if style in ("percent", "signed"):
        return percent(value, "+" if style == "signed" else "")
    return amount(value) if style == "amount" else style.format(value)
