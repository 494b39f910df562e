"""The C file of propensities. Users' names appear only inside comments, and escaped."""

import hashlib
import json
import math
import re
from collections.abc import Iterable, Mapping
from importlib.resources import files
from pathlib import Path
from string import Template

from meshrates.formats.interface import DiscreteReaction, Field, Floats, Law, Number, Symbol, laws
from meshrates_adapters.urdme.c_laws import gradient_code, literal, value_code
from meshrates_adapters.urdme.reactions import ReactionTables

_NESTING = 32  # C guarantees 63 levels of brackets in an expression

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
    numbered = dict(enumerate(tables.reactions, 1))
    template, body = (
        ("layout_1.c.in", _rate_in_layout_1)
        if tables.version == 1
        else ("propensities.c.in", _rate)
    )
    functions = [
        _function(f"double reaction_{number}(", reaction, body(reaction, number, tables), tables)
        for number, reaction in numbered.items()
    ]
    species = enumerate(tables.model.species_names)
    return Template(files(__package__).joinpath(template).read_text(encoding="ascii")).substitute(
        _jacobian(tables),
        version=tables.version,
        species="\n".join(f" *   x[{index}]  {_comment(name)}" for index, name in species),
        functions="".join(functions),
        forms="\n".join(f"FORMS(reaction_{number})" for number in numbered),
        table="\n".join(f"  PICK(reaction_{number})," for number in numbered),
        reactions=len(numbered),
        inline=len(tables.inline),
        steps=len(tables.steps),
    )


def _function(
    start: str, reaction: DiscreteReaction, body: Iterable[str], tables: ReactionTables
) -> str:
    parameters = "const count_t *x, double vol, const double *ldata"
    if tables.version > 1:
        parameters, body = f"{parameters}, const double *gt", ["(void)gt;", *body]
    heading = " ".join(map(_comment, (reaction.name, reaction.equation)))
    return (
        f"\n/* {heading} in {_comment(reaction.region)} */\n"
        f"static {start}{parameters})\n{{\n" + "".join(f"  {line}\n" for line in body) + "}\n"
    )


def _rate(reaction: DiscreteReaction, number: int, tables: ReactionTables) -> list[str]:
    index, orders = _divided(reaction, tables), _orders(reaction, tables)
    body = [*_measures(reaction, tables), "if (W <= 0) return 0;"]
    body += [f"if (LACKS({s}, {order})) return 0;" for s, order in orders.items()]
    if reaction.law is None:
        statements, constant = value_code(_constant(reaction), {}, _NESTING, _data(tables))
        factors = [f"(AMOUNT({s}, {picked}) / V{s})" for s, picked in _molecules(orders)]
        density = " * ".join([constant, *factors])
    else:
        declarations, symbols = _concentrations(index)
        statements, density = value_code(reaction.law, symbols, _NESTING, _data(tables))
        body += declarations
    return [*body, *statements, f"return checked(W * ({density}), {number});"]


def _rate_in_layout_1(reaction: DiscreteReaction, _: int, tables: ReactionTables) -> list[str]:
    """Right for NSM and SSA alone. Old files are compared with it, so it must never change."""
    orders = _orders(reaction, tables)
    body = [*_measures(reaction, tables), "if (W <= 0) return 0;"]
    if reaction.law is None:
        factors = [
            f"((x[{s}] - {picked}.0) / V{s})" if picked else f"(x[{s}] / V{s})"
            for s, picked in _molecules(orders)
        ]
        density = " * ".join([literal(reaction.rate or 0.0), *factors])
    else:
        body += [f"if (x[{s}] < {order}) return 0;" for s, order in orders.items()]
        symbols = {name: f"(x[{s}] / V{s})" for name, s in _divided(reaction, tables).items()}
        density = value_code(reaction.law, symbols, math.inf)[1]
    return [*body, f"return W * ({density});"]


def _jacobian(tables: ReactionTables) -> dict[str, str]:
    """A function for each compiled reaction that fills its entries of `val`, and their calls."""
    names = tables.model.species_names
    compiled = dict(enumerate(tables.compiled, len(tables.inline) + 1))
    entries = [
        (names.index(name), n) for n, reaction in compiled.items() for name in reaction.inputs
    ]
    places: dict[int, dict[int, str]] = {}
    for position, (species, number) in enumerate(sorted(entries)):  # G is stored by columns
        places.setdefault(number, {})[species] = f"val[{position}]"
    gradients = [
        _function(
            f"void gradient_{n}(double *val, ",
            compiled[n],
            _gradient(compiled[n], own, tables),
            tables,
        )
        for n, own in sorted(places.items())
    ]
    calls = [f"  gradient_{number}(val, x, vol, ldata, gt);" for number in sorted(places)]
    return {"gradients": "".join(gradients), "jacobian": "\n".join(calls)}


def _gradient(
    reaction: DiscreteReaction, places: Mapping[int, str], tables: ReactionTables
) -> list[str]:
    index, reactants = _divided(reaction, tables), _orders(reaction, tables)
    declarations, symbols = _concentrations(index)
    body = [*_measures(reaction, tables), *(f"{place} = 0;" for place in places.values())]
    body += ["if (W <= 0) return;", *declarations]
    body += gradient_code(_density(reaction), symbols, _data(tables))
    for s in index.values():
        reacts = " && ".join([f"x[{s}] >= 0", *(f"x[{r}] > 0" for r in reactants if r != s)])
        body.append(f"{places[s]} = SLOPE({reacts}, W * dc{s} / V{s}); (void)c{s};")
    return body


def _density(reaction: DiscreteReaction) -> Law:
    """The term of the rate equations."""
    if reaction.law is not None:
        return reaction.law
    factors = [Symbol(name) for name, order in reaction.reactants.items() for _ in range(order)]
    return laws.combine("*", _constant(reaction), *factors)


def _constant(reaction: DiscreteReaction) -> Law:
    """The constant of mass action, which may vary by voxel and in time."""
    rate = Number(reaction.rate or 0.0)
    return rate if reaction.factor is None else laws.combine("*", rate, reaction.factor)


def _data(tables: ReactionTables) -> dict[Law, str]:
    """Where the solver passes each field, and the present value of each parameter that steps."""
    fields = enumerate(tables.fields, len(tables.measures))
    places: dict[Law, str] = {Field(name): f"ldata[{row}]" for row, name in fields}
    return places | {steps: f"gt[{row}]" for row, steps in enumerate(tables.steps.values())}


def _measures(reaction: DiscreteReaction, tables: ReactionTables) -> list[str]:
    def place(measure: Floats) -> str:
        row = tables.row_of(measure)
        return "vol" if row is None else f"ldata[{row}]"

    model, divided = tables.model, _divided(reaction, tables).values()
    return [
        f"const double W = {place(model.region(reaction.region).measures)};",
        *(f"const double V{s} = {place(model.species[s].volumes)};" for s in divided),
        "(void)x; (void)vol; (void)ldata;",
    ]


def _concentrations(index: Mapping[str, int]) -> tuple[list[str], dict[str, str]]:
    """Their declarations, and the variable of each species."""
    declarations = [f"const double c{s} = AMOUNT({s}, 0) / V{s};" for s in index.values()]
    return declarations, {name: f"c{s}" for name, s in index.items()}


def _divided(reaction: DiscreteReaction, tables: ReactionTables) -> dict[str, int]:
    """The index of each species whose concentration is in the rate."""
    names = tables.model.species_names
    return {name: names.index(name) for name in laws.symbols(_density(reaction))}


def _orders(reaction: DiscreteReaction, tables: ReactionTables) -> dict[int, int]:
    names = tables.model.species_names
    return {names.index(name): order for name, order in reaction.reactants.items()}


def _molecules(orders: Mapping[int, int]) -> list[tuple[int, int]]:
    """For each reacting molecule, its species and how many of those were picked before it."""
    return [(species, picked) for species, order in orders.items() for picked in range(order)]


def _comment(text: str) -> str:
    """Quoted ASCII on one line. Without a slash it can neither end a comment nor splice lines."""
    return json.dumps(text).replace("/", "\\u002f")
