from cpython.object cimport PyObject


cdef extern from *:
    """
    #include <structmember.h>
    #define FIRST_ITEM offsetof(PyTupleObject, ob_item)

    static PyObject* blank_tuple(PyTypeObject* kind, Py_ssize_t count) {
        PyObject* made = PyType_GenericAlloc(kind, count);
    #if PY_VERSION_HEX >= 0x030E0000
        if (made) ((PyTupleObject*)made)->ob_hash = -1;
    #endif
        return made;
    }
    """
    ctypedef struct PyTypeObject:
        void* tp_vectorcall

    ctypedef struct PyMemberDef:
        const char* name
        int type
        Py_ssize_t offset
        int flags

    enum:
        FIRST_ITEM
        READONLY
        T_OBJECT_EX

    object PyDescr_NewMember(PyTypeObject*, PyMemberDef*)
    object blank_tuple(PyTypeObject*, Py_ssize_t)
    const char* PyUnicode_AsUTF8(object) except NULL
    Py_ssize_t PyVectorcall_NARGS(size_t)


cdef object construct(object kind, PyObject** values, size_t flags, PyObject* keywords)
