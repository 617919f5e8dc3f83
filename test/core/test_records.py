import copy
import pickle
import sys
from typing import NamedTuple

import pytest

from pdmpc_core.records import record


class Plain(NamedTuple):
    name: str
    size: float
    parts: tuple = ()
    open: bool = True


@record
class Quick(NamedTuple):
    name: str
    size: float
    parts: tuple = ()
    open: bool = True


def typed(name):
    """Equal to a field's name, but another object, as one from a file is."""
    return "".join(list(name))


@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (("a", 1.5), {}),
        (("a", 1.5, (1,), False), {}),
        (("a",), {"open": False, "size": 2}),
        ((), {"parts": (3,), "size": 2, "name": "b"}),
        ((), {typed("size"): 2, typed("name"): "b"}),
    ],
)
def test_a_record_is_what_a_named_tuple_would_be(values, keys):
    plain, quick = Plain(*values, **keys), Quick(*values, **keys)
    assert type(quick) is Quick and quick == plain and hash(quick) == hash(plain)
    assert [getattr(quick, name) for name in Quick._fields] == list(plain)
    assert quick._asdict() == plain._asdict() and repr(quick)[5:] == repr(plain)[5:]
    for changes in {}, {"open": 0}, {"open": 1, typed("name"): "c"}:
        changed = quick._replace(**changes)
        assert type(changed) is Quick and changed == plain._replace(**changes)
    assert pickle.loads(pickle.dumps(quick)) == copy.deepcopy(quick) == Quick._make(plain) == plain


@pytest.mark.parametrize(
    ("values", "keys", "why"),
    [
        (("a",), {}, "lacks its field 'size'"),
        (("a", 1, (), True, 5), {}, "takes 4 values"),
        (("a", 1), {"name": "b"}, "repeated field 'name'"),
        (("a", 1), {"colour": "red"}, "unknown or repeated field 'colour'"),
    ],
)
def test_it_refuses_what_a_named_tuple_refuses(values, keys, why):
    with pytest.raises(TypeError):
        Plain(*values, **keys)
    with pytest.raises(TypeError, match=why):
        Quick(*values, **keys)


def test_it_cannot_be_changed():
    quick = Quick("a", 1)
    with pytest.raises(AttributeError):
        quick.size = 2
    with pytest.raises(ValueError, match="no field 'colour'"):
        quick._replace(colour="red")


def test_it_lets_go_of_its_values_even_if_it_is_refused():
    value = object()
    held = sys.getrefcount(value), sys.getrefcount(Quick)
    for _ in range(10):
        Quick(value, size=value)._replace(parts=value)
        for keys in {}, {"name": value}:
            with pytest.raises(TypeError):
                Quick(value, **keys)
    del keys
    assert (sys.getrefcount(value), sys.getrefcount(Quick)) == held
