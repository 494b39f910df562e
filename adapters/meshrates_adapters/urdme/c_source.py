"""The C file of propensities. Users' names appear only inside comments, and escaped."""

import hashlib
import json
import math
import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from string import Template

from meshrates.formats.interface import Call, DiscreteReaction, Floats, Law, Number, Symbol, laws
from meshrates_adapters.urdme.reactions import ReactionTables

# Reading compares a file's tables and C code with those that we would write. So any change to
# either, comments and spacing aside, needs a new version.
LAYOUT_VERSION = 1

_C_NAMES = {"^": "pow", "min": "fmin", "max": "fmax", "neg": "-", "abs": "fabs", "ln": "log"}

# URDME names the mex function mexnsm_<stem of the C file>, and MATLAB allows 63 characters.
_LONGEST_STEM = 48


def c_file_name(target: Path) -> str:
    """`cell.mat` has `cell_mat.c`. A name that had to be altered gets a hash, to keep it apart."""
    stem = re.sub(r"[^A-Za-z0-9_]", "_", target.name)
    if stem != f"{target.stem}_{target.suffix[1:]}" or len(stem) > _LONGEST_STEM:
        digest = hashlib.sha256(json.dumps(target.name).encode()).hexdigest()[:6]
        stem = f"{stem[: _LONGEST_STEM - 7]}_{digest}"
    return f"{stem}.c"


def c_source(tables: ReactionTables) -> str:
    """All the reactions, inline ones too, since PyURDME has no inline form."""
    names = [f"reaction_{number}" for number in range(1, len(tables.reactions) + 1)]
    functions = [_function(*pair, tables) for pair in zip(names, tables.reactions, strict=True)]
    species = enumerate(tables.model.species_names)
    template = files(__package__).joinpath("propensities.c.in").read_text(encoding="ascii")
    return Template(template).substitute(
        version=LAYOUT_VERSION,
        species="\n".join(f" *   x[{index}]  {_comment(name)}" for index, name in species),
        functions="".join(functions),
        forms="\n".join(f"FORMS({name})" for name in names),
        table="\n".join(f"  PICK({name})," for name in names),
        reactions=len(names),
        inline=len(tables.inline),
    )


def same_code(left: str, right: str) -> bool:
    """Whether two C texts differ only in comments and spacing."""

    def tokens(text: str) -> list[str]:
        found = re.findall(r"/\*.*?(?:\*/|\Z)|//[^\n]*|[\w.]+|\S", text, flags=re.DOTALL)
        return [token for token in found if not token.startswith(("/*", "//"))]

    return tokens(left) == tokens(right)


def _function(name: str, reaction: DiscreteReaction, tables: ReactionTables) -> str:
    model = tables.model
    index = {species: model.species_names.index(species) for species in reaction.inputs}

    def place(measure: Floats) -> str:
        row = tables.row_of(measure)
        return "vol" if row is None else f"ldata[{row}]"

    divided = reaction.reactants if reaction.law is None else laws.symbols(reaction.law)
    densities = [index[species] for species in divided]
    orders = [(index[species], order) for species, order in reaction.reactants.items()]
    body = [
        f"const double W = {place(model.region(reaction.region).measures)};",
        *(f"const double V{s} = {place(model.species[s].volumes)};" for s in densities),
        "(void)x; (void)vol; (void)ldata;",
        "if (W <= 0) return 0;",
    ]
    if reaction.law is None:
        factors = [
            f"(x[{s}] - {taken}.0) / V{s}" if taken else _density(s)
            for s, order in orders
            for taken in range(order)
        ]
        density = " * ".join([_literal(reaction.rate or 0.0), *(f"({f})" for f in factors)])
    else:
        body += [f"if (x[{s}] < {order}) return 0;" for s, order in orders]
        density = _expression(reaction.law, index)
    heading = " ".join(map(_comment, (reaction.name, reaction.equation)))
    return (
        f"\n/* {heading} in {_comment(reaction.region)} */\n"
        f"static double {name}(const count_t *x, double vol, const double *ldata)\n{{\n"
        + "".join(f"  {line}\n" for line in [*body, f"return W * ({density});"])
        + "}\n"
    )


def _density(species: int) -> str:
    return f"x[{species}] / V{species}"


def _expression(law: Law, index: Mapping[str, int]) -> str:
    if isinstance(law, Number):
        return _literal(law.value)
    if isinstance(law, Symbol):
        return f"({_density(index[law.name])})"
    assert isinstance(law, Call)  # the format holds no other node
    arguments = [_expression(argument, index) for argument in law.arguments]
    if law.function in ("+", "-", "*", "/"):
        return f"({arguments[0]} {law.function} {arguments[1]})"
    return f"{_C_NAMES.get(law.function, law.function)}({', '.join(arguments)})"


def _literal(value: float) -> str:
    text = repr(float(value)).replace("inf", "INFINITY").replace("nan", "NAN")
    return f"({text})" if math.copysign(1, value) < 0 else text


def _comment(text: str) -> str:
    """Quoted ASCII on one line. Without a slash it can neither end a comment nor splice lines."""
    return json.dumps(text).replace("/", "\\u002f")
