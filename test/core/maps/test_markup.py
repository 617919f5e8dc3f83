"""What all maps share: encodings, lines, entities and limits."""

import pytest
from map_files import commonroad, straight

from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map, markup
from pdmpc_core.settings import Settings

STREET = straight(1, 0, 50, '<successor ref="2"/>'), straight(2, 50, 100)
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_map_reads_alike_however_it_was_saved(read, tmp_path, encoding):
    """An editor that saves it in another encoding leaves the declaration as it is."""
    text = DECLARATION + commonroad("<new>Straße</new>", *STREET)
    road = read(text.replace("\n", "\r\n"), encoding)
    assert road.bounds == (0, -1.75, 100, 1.75)
    assert (road.lanelets[1].successors, road.warnings) == ((2,), ())
    _, new, *_ = markup.read_elements(tmp_path / "my map")
    assert (new.text, new.line) == ("Straße", 3)


def test_comments_and_prefixes_change_nothing(read):
    text = commonroad(*STREET).replace("100.0", "1<!-- 0 -->0<?editor mark?><![CDATA[0]]>.0")
    text = text.replace("<commonRoad", '<commonRoad xmlns="urn:roads"')
    assert read(text).bounds == (0, -1.75, 100, 1.75)


@pytest.mark.parametrize("before", [0, 70_000])
def test_a_mistake_is_named_by_its_line_however_far_down(read, before):
    head = "\n\n" + DECLARATION
    for wrong, cause in ('<lanelet id="x"/>', "<lanelet>: id"), ("<lanelet id=1/>", "not valid"):
        with pytest.raises(InputError, match=f"my map:{before + 6}: {cause}"):
            read(head + commonroad("\n" * before + STREET[0], wrong, "", STREET[1]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "map: the file is empty"),
        ("lanelets: 3", "map: not an XML file"),
        ("<a/>", "map:1: <a>: not a CommonRoad"),
        (commonroad(*STREET)[:-30], "map:3: not valid XML"),
        (commonroad(*STREET) + "\n" + commonroad(), "map:5: not valid XML"),
        (commonroad(STREET[0].replace("50.0", "5&nbsp;0.0")), "map:2: not valid XML: undefined"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + commonroad(), "entity declarations are not allowed"),
        (commonroad("<a>" * 40), "map:2: nested deeper than 32"),
        (commonroad("<a>" + "<b/>" * 101 + "</a>"), "map:2: <a>: holds more than 100 elements"),
    ],
    ids=lambda text: text[:20],
)
def test_broken_markup_is_named_with_cause_and_place(read, monkeypatch, text, message):
    monkeypatch.setattr(markup, "MAX_ELEMENTS", 100)
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "types",
    ['SYSTEM "{}"', '[<!ENTITY end SYSTEM "{}">]', '[<!ENTITY % more SYSTEM "{}"> %more;]'],
)
def test_a_map_brings_in_no_other_file(read, tmp_path, types):
    """The parser would complain about that one, had it read it."""
    (tmp_path / "other").write_text("<!ENTITY end <broken")
    text = commonroad("<new>&end;</new>", *STREET).replace("\n", "")
    with pytest.raises(InputError, match="entity declarations are not allowed"):
        read(f"<!DOCTYPE commonRoad {types.format(tmp_path / 'other')}>{text}")


def test_entities_that_multiply_are_refused_before_they_do(read):
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    with pytest.raises(InputError, match="my map:1: XML entity declarations are not allowed"):
        read(f'<!DOCTYPE osm [<!ENTITY e0 "x">{levels}]><osm generator="&e12;"/>')


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge.xml").open("wb") as file:
        file.truncate(markup.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 128 MB"):
        load_map(Settings(map=str(tmp_path / "huge.xml")))
