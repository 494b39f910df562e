import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meshrates import InputError
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.units import DIFFUSION, Dimension, Units

PLACE = Place("model")
MICRONS = Units.of_mesh("um", PLACE)
PER_MICROMOLAR = 1 / 602.214076


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


@pytest.mark.parametrize(
    "text",
    [
        "2.5 um^2/s",
        "2.5um**2 / s",
        "2.5 \N{MICRO SIGN}m²/s",
        "2.5 \N{GREEK SMALL LETTER MU}m²·s⁻¹",
        "2.5\N{NO-BREAK SPACE}um2 s-1",
        "2.5 microns^2 per second",
        "2.5e-12 m^2/s",
        "2.5 × 10⁻⁸ cm^2/sec",
        "2.5E−8 cm^2.s^-1",
        "150 micrometre^2/min",
        "2.5 um2s-1",
        "2.5 um^{2} s^{-1}",
        " 2.5 ",
    ],
)
def test_every_spelling_gives_exactly_the_same_number(text):
    assert MICRONS.number(text, DIFFUSION, "it", PLACE) == 2.5


@pytest.mark.parametrize(
    "text",
    [
        "1 /(uM*s)",
        "1/uM/s",
        "1 1/(uM s)",
        "1e6 M^-1 s^-1",
        "1e6 L/mol/s",
        "60 /uM/min",
        "10^6 M-1s-1",
        "10⁶ M⁻¹s⁻¹",
    ],
)
def test_second_order_rates(text):
    value, dimension = MICRONS.convert(text, PLACE)
    assert value == pytest.approx(PER_MICROMOLAR, rel=1e-14)
    assert dimension == Dimension(-1, 3, -1)


@given(
    st.sampled_from(["nM", "mmol/L", "molecule/cm^2", "1/nm", "mol"]),
    st.sampled_from(["s", "ms", "min", "hour", "day"]),
    st.sampled_from(["nm", "um", "mm", "m", "angstrom"]),
    st.floats(1e-9, 1e9),
)
def test_our_short_list_of_units_agrees_with_pints_own(registry, amount, time, length, value):
    units = Units.of_mesh(length, PLACE)
    ours = units.convert(f"{value!r} {amount}/{time}", PLACE)
    theirs = units.convert(registry.Quantity(value, f"{amount}/{time}"), PLACE)
    assert ours[0] == pytest.approx(theirs[0], rel=1e-12, abs=0)
    assert ours[1] == theirs[1]


def test_the_mesh_unit_may_be_a_pint_unit_or_have_a_factor(registry):
    assert Units.of_mesh(registry.micrometer, PLACE) == MICRONS
    assert Units.of_mesh("µm", PLACE) == MICRONS
    assert Units.of_mesh("40 nm", PLACE).convert("1 um", PLACE)[0] == 25


@pytest.mark.parametrize(
    ("quantity", "message"),
    [
        ("2.5 um/s", r"needs a unit like um\^2/s, not um/s"),
        ("2.5 um^2/sek", "unknown unit 'sek'"),
        ("2,5 um^2/s", "decimal point"),
        ("1 000 um^2/s", "decimal point"),
        ("-1 um^2/s", "cannot be negative"),
        ("1e999", "not a finite"),
        (float("nan"), "not a finite"),
        (10**400, "not a finite"),
        (True, "not a quantity"),
        ("fast", "not a quantity"),
        ("1 um^2/(s", "cannot read the unit"),
        ("1 um^9^9^9", "cannot read the unit"),
        ("1 mol um^2/s", "wrong dimension"),
    ],
)
def test_mistakes(quantity, message):
    with pytest.raises(InputError, match=message):
        MICRONS.number(quantity, DIFFUSION, "it", PLACE)


@pytest.mark.parametrize("text", ["7 #/um^2", "7 copies/µm²", "7 molecules per um2"])
def test_densities_on_a_membrane(text):
    assert MICRONS.convert(text, PLACE) == (7, Dimension(1, -2, 0))


def test_a_mesh_without_a_unit_takes_times_but_no_lengths():
    assert Units(None).convert("2 min", PLACE)[0] == 120
    with pytest.raises(InputError, match="the mesh has none"):
        Units(None).convert("1 nM", PLACE)


@given(st.lists(st.sampled_from([*"()*/^-. 12e", "um", "s", "M", "per", "²"]), max_size=9))
def test_any_text_is_a_quantity_or_our_own_error(pieces):
    try:
        value, _ = MICRONS.convert("3 " + "".join(pieces), PLACE)
    except InputError:
        return
    assert value > 0
