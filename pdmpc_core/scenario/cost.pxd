cdef inline double stage_cost(double dx, double dy) noexcept:
    """The paper's l_x of (1a), for a position that is so far from its reference point."""
    return dx * dx + dy * dy
