"""Writing our exports, and editing them with SciPy as a user would."""

from scipy import io

from meshrates.formats.adapter import writers_for
from meshrates.formats.sources import recognise
from meshrates.support.files import staged_files


def write(model, path, format_name=None):
    with staged_files() as staging:
        return writers_for([path], [format_name] if format_name else [])[0].write(
            model, path, staging
        )


def read(path):
    return recognise(path).exported_model()


def load(path):
    """The variables of a MAT v5 file, with structs as dictionaries and all shapes kept."""

    def plain(value):
        if value.dtype.names is None:
            return value
        return {name: plain(value[name][0, 0]) for name in value.dtype.names}

    variables = io.loadmat(path, spmatrix=False)
    return {name: plain(value) for name, value in variables.items() if not name.startswith("__")}


def edit(path, change, **options):
    variables = load(path)
    change(variables)
    io.savemat(path, variables, **options)
