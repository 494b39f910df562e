"""Exporting a model for URDME and PyURDME, and the lines that run it."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from meshrates.formats.interface import STEPS, DiscreteModel, InputError, Staging, warn
from meshrates_adapters.labels import voxel_labels
from meshrates_adapters.urdme import mat5
from meshrates_adapters.urdme.c_source import c_file_name, c_source
from meshrates_adapters.urdme.layout import build_umod, solver_variables
from meshrates_adapters.urdme.reactions import ReactionTables
from meshrates_adapters.urdme.run_fields import LARGEST_INT

_URDME_EPS = 1000  # URDME's own bound on a column's sum, in roundings of its diagonal


def write_mat(model: DiscreteModel, target: Path, staging: Staging) -> list[str]:
    tables, umod = _prepare(model, target)
    # PyURDME's solver reads from the start for each variable that it wants, so umod comes last.
    variables = {**solver_variables(umod, tables), "umod": umod}
    try:
        mat5.write(staging.draft(target), variables)
    except mat5.TooLarge as error:
        raise InputError(f"{target}: {error}, and this model needs more. Write a .h5.") from None
    _write_c_file(tables, target, staging)
    option = "" if target.suffix == ".mat" else "'-mat', "
    return _instructions(tables, target, "MATLAB", option)


def write_hdf5(model: DiscreteModel, target: Path, staging: Staging, *, octave: bool) -> list[str]:
    from meshrates_adapters.urdme import mat73

    tables, umod = _prepare(model, target)
    mat73.write(staging.draft(target), {"umod": umod}, octave=octave)
    _write_c_file(tables, target, staging)
    if octave:
        return _instructions(tables, target, "Octave", "'-hdf5', ")
    return _instructions(tables, target, "MATLAB", "'-mat', ")


def _prepare(model: DiscreteModel, target: Path) -> tuple[ReactionTables, dict[str, Any]]:
    labels, label_names = voxel_labels(model)
    tables = ReactionTables.of(model, labels)
    umod = build_umod(tables, label_names, c_file_name(target))
    _check_urdme_rules(umod, target)
    return tables, umod


def _check_urdme_rules(umod: Mapping[str, Any], target: Path) -> None:
    if len(umod["tspan"]) < 2:
        raise InputError(f"{target}: URDME needs at least two output times. Set a later end.")
    if umod["u0"].max() > LARGEST_INT:
        raise InputError(
            f"{target}: a voxel starts with {umod['u0'].max():.3g} molecules, and URDME counts "
            "only to 2,147,483,647. Lower the initial amount."
        )
    if (values := umod["u0"].size * len(umod["tspan"])) > LARGEST_INT:
        warn(
            f"{target}: its result has {values:,} counts, and URDME's stochastic solvers can index "
            f"only {LARGEST_INT:,}. Choose at most {LARGEST_INT // umod['u0'].size:,} output times."
        )
    allowed = _URDME_EPS * np.finfo(float).eps * abs(umod["D"].diagonal())
    if (abs(umod["D"].sum(axis=0)) > allowed).any():
        limit = f"{_URDME_EPS} eps"
        warn(f"{target}: URDME will refuse D, as its columns do not sum to zero within {limit}.")


def _write_c_file(tables: ReactionTables, target: Path, staging: Staging) -> None:
    if tables.compiled:
        draft = staging.draft(target.with_name(c_file_name(target)))
        draft.write_bytes(c_source(tables).encode("ascii"))


def _instructions(tables: ReactionTables, target: Path, program: str, option: str) -> list[str]:
    # A bare name that starts with a dash would be taken for an option.
    name = f"./{target.name}" if target.name.startswith("-") else target.name
    code = [f"load({matlab_text(name)}, {option}'umod');"]
    if program == "Octave" and tables.compiled:  # Octave loads MAT v7.3 text as numbers
        code.append("umod.propensities = char(umod.propensities);")
    species = [json.dumps(name, ensure_ascii=False) for name in tables.model.species_names]
    code += [
        "umod = urdme(umod);",
        f"counts = reshape(umod.U, {len(species)}, {len(tables.labels)}, numel(umod.tspan), []);"
        f"  % species ({', '.join(species)}), voxel, time, replica",
    ]
    if tables.steps:
        code.append(f"% It has {STEPS}: use NSM or AEM of URDME 1.4.5, not UDS or PyURDME.")
    return [f"To run it in URDME, in {program} and in its folder:", *(f"  {c}" for c in code)]


def matlab_text(text: str) -> str:
    """A MATLAB expression for `text`, on one line."""
    pieces = re.split(r"([\x00-\x1f\x7f])", text)
    terms = [
        f"char({ord(piece)})" if index % 2 else "'" + piece.replace("'", "''") + "'"
        for index, piece in enumerate(pieces)
    ]
    return terms[0] if len(terms) == 1 else f"[{' '.join(terms)}]"
