import subprocess
import sys

import meshrates
from tests.helpers import run_cli


def test_help_imports_no_numerical_package():
    code = "import sys, meshrates.cli.app; print(*{'numpy', 'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_version():
    assert run_cli("--version").stdout == f"meshrates {meshrates.__version__}\n"
