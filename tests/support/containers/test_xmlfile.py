import pytest

from meshrates.support.containers.xmlfile import parse_xml, read_xml, root_name
from meshrates.support.errors import InputError


@pytest.mark.parametrize("saved", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("declared", ["UTF-8", "UTF-16"])
def test_the_real_encoding_counts_whatever_is_declared(saved, declared):
    text = f'\n<?xml version="1.0" encoding="{declared}"?><a unit="µm">1<!-- c -->2</a>'
    root = parse_xml(text.encode(saved), "a.xml")
    assert (root.get("unit"), root.text) == ("µm", "12")


def test_a_declared_code_page_is_used():
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><a>Łódź</a>'
    assert parse_xml(text.encode("iso-8859-2"), "a.xml").text == "Łódź"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(encoding):
    with pytest.raises(InputError, match=r"a\.xml: the file declares XML entities"):
        parse_xml('<!DOCTYPE a [<!ENTITY b "c">]><a d="&b;"/>'.encode(encoding), "a.xml")


def test_an_entity_cannot_hide_behind_a_declared_encoding():
    text = (
        b'<?xml version="1.0" encoding="UTF-7"?>+ADw-!DOCTYPE a [+ADw-!ENTITY b "c">]><a d="&b;"/>'
    )
    with pytest.raises(InputError, match="damaged"):
        parse_xml(text, "a.xml")


def test_a_dtd_is_not_loaded(tmp_path):
    (tmp_path / "a.dtd").write_text('<!ENTITY b "secret">')
    (tmp_path / "a.xml").write_text(f'<!DOCTYPE a SYSTEM "{tmp_path / "a.dtd"}"><a>&b;</a>')
    assert "secret" not in "".join(read_xml(tmp_path / "a.xml").itertext())


def test_a_text_may_be_longer_than_libxml2_allows_by_default():
    assert len(parse_xml(b"<a>" + b"1 " * 6_000_000 + b"</a>", "a.xml").text) == 12_000_000


def test_the_root_is_found_behind_any_prologue():
    assert root_name('\ufeff<?xml version="1.0"?><!-- <b> --><!DOCTYPE c><x:sbml a="') == "sbml"
    assert root_name("a <b>") is None
