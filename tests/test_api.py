import ast
import pydoc
from pathlib import Path

import pytest

import ocvc_transforms as ocvc


def test_type_checkers_see_the_public_names():
    stub = ast.parse(Path(ocvc.__file__).with_suffix(".pyi").read_text())
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    # Only a name that is imported as itself counts as exported.
    assert [alias.asname for node in imports for alias in node.names] == ocvc.__all__


def test_every_public_name_has_its_own_docstring():
    docs = {name: getattr(ocvc, name).__doc__ or f"{name}(" for name in ocvc.__all__}
    assert [name for name, doc in docs.items() if doc.startswith(f"{name}(")] == []
    assert "class PrimalDual" in pydoc.plain(pydoc.render_doc(ocvc))


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="Primal"):
        _ = ocvc.Primal
