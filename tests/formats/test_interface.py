import subprocess
import sys
from pathlib import Path

from meshrates.formats import interface


def test_every_name_exists_and_is_documented():
    page = (Path(__file__).parents[2] / "docs/development/adapters.md").read_text(encoding="utf-8")
    for name in interface.__all__:
        assert hasattr(interface, name)
        assert f"`{name}`" in interface.__doc__
        assert f"`{name}`" in page


def test_loading_the_adapters_imports_no_slow_library():
    code = (
        "import sys; from meshrates_adapters import mtx, networks, results, sbml, stochss, urdme, "
        "vtu; print(*{'h5py', 'lxml', 'pint', 'libsbml', 'meshio'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", code], text=True).strip()
