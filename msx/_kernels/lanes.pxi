# Vector lanes and scratch memory. Cython takes `lanes` for a double; the C compiler knows better.

from libc.math cimport INFINITY, M_PI, NAN, cos, exp, floor, isnan, log, nextafter, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memset

cdef extern from "lanes.h" nogil:
    ctypedef double lanes
    enum:
        LANES
        CACHE_LINE
    double get(lanes v, int lane)
    void put(lanes* v, int lane, double x)
    lanes splat(double x)
    lanes vabs(lanes v)
    lanes vmax(lanes a, lanes b)
    lanes vmin(lanes a, lanes b)
    lanes vsqrt(lanes v)
    lanes if_greater(lanes a, lanes b, lanes yes, lanes no)
    ctypedef long long tallies
    tallies no_tallies()
    tallies tally(tallies counts, lanes a, lanes b)
    lanes tallied(tallies counts)
    tallies as_tallies(lanes whole)
    long long get_tally(tallies v, int lane)
    void put_tally(tallies* v, int lane, long long x)
    lanes equal(lanes a, lanes b)
    int pack(double* out, lanes v, lanes low, lanes high)
    bint any_greater(lanes a, lanes b)
    lanes load_doubles(const void* address)
    lanes load_floats(const void* address)
    void prefetch(const void* address)
    int widest_lanes()

cdef enum:
    MAX_PIECES = 32  # of a Scratch; `run_job` takes the most, 24

ctypedef fused real:
    float
    double


cdef inline lanes greater(lanes a, lanes b) noexcept nogil:
    """1 where a > b, else 0."""
    return if_greater(a, b, splat(1), splat(0))


cdef inline lanes keep(lanes flag, lanes x) noexcept nogil:
    """x where the flag is positive, else 0, even if x is NaN there."""
    return if_greater(flag, splat(0), x, splat(0))


cdef inline lanes either(lanes first, lanes second) noexcept nogil:
    """`first` where it is finite, else `second`."""
    return if_greater(splat(INFINITY), vabs(first), first, second)


cdef class Scratch:
    """Work memory for one call, aligned to cache lines and freed with this object."""

    cdef void* pieces[MAX_PIECES]
    cdef int count

    cdef void* take_bytes(self, size_t size) except NULL:
        cdef size_t slack = CACHE_LINE - 1
        cdef void* piece = malloc(size + slack) if self.count < MAX_PIECES else NULL
        if piece == NULL:
            raise MemoryError("no memory for the kernel's work arrays")
        self.pieces[self.count] = piece
        self.count += 1
        return <void*> ((<size_t> piece + slack) & ~slack)

    cdef lanes* take(self, Py_ssize_t size) except NULL:
        return <lanes*> self.take_bytes(size * sizeof(lanes))

    def __dealloc__(self):
        for i in range(self.count):
            free(self.pieces[i])
