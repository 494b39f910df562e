"""RESULT FILE...: the input that VCell makes for its finite-volume solver, or its complaint."""

import json
import sys
from pathlib import Path

import libvcell

result, *files = map(Path, sys.argv[1:])
outcomes = {}
for file in files:
    text, folder = file.read_text(encoding="utf-8"), file.with_suffix("")
    folder.mkdir()
    converted, complaint = libvcell.sbml_to_vcml(text, folder / "model.vcml")
    if converted:
        converted, complaint = libvcell.sbml_to_finite_volume_input(text, folder)
    outcomes[file.stem] = next(folder.glob("*.fvinput")).read_text() if converted else complaint
result.write_text(json.dumps(outcomes))
