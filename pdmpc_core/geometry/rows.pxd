# The numbers of an array, for a fraction of what a memoryview costs to make.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer


cdef struct Rows:
    double* numbers
    Py_ssize_t count
    Py_ssize_t width


cdef inline Rows rows_of(object array, Py_ssize_t least_width) except *:
    """They last as long as the array does."""
    cdef Py_buffer view
    cdef Rows rows = Rows(NULL, 0, -1)
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    if view.ndim == 2 and view.format[0] == b"d":
        rows = Rows(<double*>view.buf, view.shape[0], view.shape[1])
    PyBuffer_Release(&view)
    if rows.width < least_width:
        raise ValueError(f"expected rows of {least_width} floats")
    return rows


cdef inline double* row(Rows rows, Py_ssize_t index) noexcept:
    return rows.numbers + rows.width * index
