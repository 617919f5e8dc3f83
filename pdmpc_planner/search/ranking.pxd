# Sorting nodes by cost. Cython 3.0 cannot spell the comparison's `const` in Python syntax.

from libc.stdlib cimport qsort


cdef struct Entry:
    double cost
    int node


cdef inline void rank(Entry* entries, int count) noexcept:
    qsort(entries, count, sizeof(Entry), _by_cost)


cdef inline int _by_cost(const void* first, const void* second) noexcept nogil:
    cdef const Entry* a = <const Entry*>first
    cdef const Entry* b = <const Entry*>second
    return (a.cost > b.cost) - (a.cost < b.cost) if a.cost != b.cost else a.node - b.node
