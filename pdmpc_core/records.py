# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Named tuples that are made and read several times as quickly as plain ones.

A vehicle-step makes dozens and reads a thousand fields. Compiled; test_records.py checks that they
behave alike.
"""

from typing import Any, TypeVar

import cython
from cython.cimports.cpython.ref import Py_INCREF
from cython.cimports.cpython.tuple import PyTuple_GET_ITEM, PyTuple_SET_ITEM
from cython.cimports.libc.stdlib import calloc

Kind = TypeVar("Kind")

_layouts = cython.declare(dict, {})  # by class: the fields, and the defaults of the last ones


def record(kind: Kind) -> Kind:
    """Decorates a `NamedTuple`."""
    index: cython.Py_ssize_t
    fields, native = kind._fields, cython.cast(cython.pointer(PyTypeObject), kind)
    _layouts[kind] = fields, tuple(kind._field_defaults.values())
    native.tp_vectorcall = cython.cast(cython.p_void, construct)
    kind._replace = _replace
    for index, name in enumerate(fields):  # the interpreter reads a member without looking it up
        member = cython.cast(cython.pointer(PyMemberDef), calloc(1, cython.sizeof(PyMemberDef)))
        member.name, member.type, member.flags = PyUnicode_AsUTF8(name), T_OBJECT_EX, READONLY
        member.offset = FIRST_ITEM + index * cython.sizeof(cython.p_void)
        setattr(kind, name, PyDescr_NewMember(native, member))
    return kind


def construct(
    kind: Any,
    values: cython.pointer(cython.pointer(PyObject)),
    flags: cython.size_t,
    keywords: cython.pointer(PyObject),
) -> Any:
    fields: tuple[str, ...]
    defaults: tuple[object, ...]
    k: cython.Py_ssize_t
    fields, defaults = _layouts[kind]
    count, given = len(fields), PyVectorcall_NARGS(flags)
    names: tuple[str, ...] = cython.cast(tuple, keywords) if keywords else ()
    if given > count:
        raise TypeError(f"{kind.__name__} takes {count} values, not {given}")
    made = blank_tuple(cython.cast(cython.pointer(PyTypeObject), kind), count)
    for k in range(given):
        _put(made, k, cython.cast(object, values[k]))
    for k in range(len(names)):
        index = _place(fields, names[k], given + k)
        if index < 0 or PyTuple_GET_ITEM(made, index):
            raise TypeError(f"{kind.__name__} got an unknown or repeated field {names[k]!r}")
        _put(made, index, cython.cast(object, values[given + k]))
    for k in range(given, count):
        if not PyTuple_GET_ITEM(made, k):
            if k < count - len(defaults):
                raise TypeError(f"{kind.__name__} lacks its field {fields[k]!r}")
            _put(made, k, defaults[k - count + len(defaults)])
    return made


def _replace(self: Any, **changes: object) -> Any:
    k: cython.Py_ssize_t
    kind, fields = type(self), self._fields
    made = blank_tuple(cython.cast(cython.pointer(PyTypeObject), kind), len(fields))
    for name, value in changes.items():
        if (index := _place(fields, name, 0)) < 0:
            raise ValueError(f"{kind.__name__} has no field {name!r}")
        _put(made, index, value)
    for k in range(len(fields)):
        if not PyTuple_GET_ITEM(made, k):
            _put(made, k, cython.cast(object, PyTuple_GET_ITEM(self, k)))
    return made


@cython.cfunc
@cython.exceptval(-2)
def _place(fields: tuple[str, ...], name: object, likely: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Or -1. A name from source code is the very object that the class has."""
    k: cython.Py_ssize_t
    for k in range(likely, len(fields)):
        if fields[k] is name:
            return k
    for k in range(min(likely, len(fields))):
        if fields[k] is name:
            return k
    return fields.index(name) if name in fields else -1


@cython.cfunc
@cython.exceptval(check=False)
def _put(made: object, index: cython.Py_ssize_t, value: object) -> cython.void:
    Py_INCREF(value)
    PyTuple_SET_ITEM(made, index, value)
