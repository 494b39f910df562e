"""What a file format provides, and how the installed ones are found."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from meshrates.model.discrete import DiscreteModel
from meshrates.support.errors import InputError, suggestion
from meshrates.support.files import Staging
from meshrates.support.plugins import plugins


@dataclass(frozen=True)
class Adapter:
    """One format. Its entry point in the group `meshrates.adapters` gives its `--format` name.

    Attributes
    ----------
    description
        A few words for the user, such as "URDME model, MAT v5".
    suffixes
        The suffixes that suit the format, in lower case.
    write
        Writes a model to `staging.draft(target)`, and any files beside it in the same way.
        Returns lines that tell the user how to run it.
    recognises
        Whether a file is an export of ours in this format, judged cheaply by its content.
    read
        The model in such a file, with the rates that the simulator would read.
    by_suffix
        Whether those suffixes choose this format when no `--format` is given.
    holds
        Those of `FEATURES` that the format can hold. A model that uses another is refused.
    """

    description: str
    suffixes: tuple[str, ...]
    write: Callable[[DiscreteModel, Path, Staging], Sequence[str]]
    recognises: Callable[[Path], bool] | None = None
    read: Callable[[Path], DiscreteModel] | None = None
    by_suffix: bool = True
    holds: Collection[str] = ()


def check_holds(adapter: Adapter, model: DiscreteModel, target: Path) -> None:
    """Refuse, by name, whatever the format would have to leave out."""
    if missing := [feature for feature in model.features if feature not in adapter.holds]:
        able = [
            name
            for name, other in adapters().items()
            if other.read and set(model.features) <= set(other.holds)
        ]
        raise InputError(
            f"{target}: this format ({adapter.description}) cannot hold {', nor '.join(missing)}. "
            f"Run the model with `meshrates simulate`, or export it as: {', '.join(able)}."
        )


def adapters() -> Mapping[str, Adapter]:
    return plugins("meshrates.adapters")


def _writer_for(target: Path, format_name: str | None = None) -> Adapter:
    installed = adapters()
    if format_name is not None:
        if format_name not in installed:
            raise InputError(
                f"unknown format '{format_name}'. {suggestion(format_name, installed)}"
            )
        return installed[format_name]
    by_suffix = {
        suffix: adapter
        for adapter in installed.values()
        if adapter.by_suffix
        for suffix in adapter.suffixes
    }
    if target.suffix.lower() not in by_suffix:
        raise InputError(
            f"{target}: unknown suffix '{target.suffix}'. "
            f"Use one of {', '.join(sorted(by_suffix))}, or give --format."
        )
    return by_suffix[target.suffix.lower()]


def writers_for(targets: Sequence[Path], format_names: Sequence[str] = ()) -> list[Adapter]:
    """The format of each target: as named, one for each, or else by its suffix.

    Fewer names than targets apply to the targets whose suffix suits them.
    """
    if len(format_names) == len(targets):
        return list(map(_writer_for, targets, format_names))
    named = {name: _writer_for(Path(), name) for name in format_names}
    choices = [
        next((name for name in named if target.suffix.lower() in named[name].suffixes), None)
        for target in targets
    ]
    if unused := [name for name in named if name not in choices]:
        raise InputError(
            f"it is unclear which output should have the format {unused[0]}. "
            "Give one format for each output, in the same order."
        )
    return list(map(_writer_for, targets, choices))
