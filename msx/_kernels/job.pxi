# What a call of `scan` or `scan_breaks` is asked for, its work memory, and its result rows.

cdef enum:  # the rows of the result matrix; the first three are those of every job
    STATUS
    N_VALID
    N_OUTLIERS
    SLOPE
    GAP_SHARE
    TIE_SHARE
    LRV
    INNOVATION_VARIANCE
    AR_ORDER
    AR_SUM
    STATISTIC
    CRITICAL_VALUE
    DIRECTION
    INCREASE_START
    INCREASE_END
    INCREASE_BY
    DECREASE_START
    DECREASE_END
    DECREASE_BY
    N_FIELDS

FIELDS = (
    "status", "n_valid", "n_outliers", "slope", "gap_share", "tie_share",
    "lrv", "innovation_variance", "ar_order", "ar_sum", "statistic", "critical_value", "direction",
    "increase_start", "increase_end", "increase_by",
    "decrease_start", "decrease_end", "decrease_by",
)

cdef enum:
    BREAK_STATISTIC = N_OUTLIERS + 1
    BREAK_POSITION
    BREAK_SIZE
    BREAK_LRV
    BREAK_AR_SUM
    BREAK_GAP_SHARE
    BREAK_N_FIELDS

BREAK_FIELDS = FIELDS[:BREAK_STATISTIC] + (
    "statistic", "position", "size", "lrv", "ar_sum", "gap_share",
)

cdef struct FeatureJob:
    Candidates candidates
    double least_gain  # below this, features are not taken out
    double* gain  # (cell)
    double* smooth  # (cell): the `smooth_share`
    double* unexplained  # (cell): the share of the variance that is left, spikes included
    double* tails  # (cell): the `tail_weight` of what is left, spikes included
    int* chosen  # (cell, feature)
    double* sizes  # (cell, feature)

cdef struct Job:
    Py_ssize_t n_cells
    int n_fields
    Screen screen
    NoiseSpec noise
    const double* sigma  # NULL: estimate it
    const Search* breaks  # NULL, unless this is the break test
    const Search* kinks  # NULL, unless a kink may rival the break
    const FeatureJob* search  # NULL: look for no features
    Windows windows  # no rows: fit the noise only
    const Segment* segments[2]  # for complete and for gapped series
    Py_ssize_t n_segments[2]
    const int* slots[2]
    const double* corrections
    Nodes nodes
    const double* critical  # at the nodes, or NULL
    const double* own_critical  # for each cell, or NULL; with neither, find the statistic only
    double* fields  # (field, cell)
    double* coefficients  # (cell, lag), or NULL
    double* averages  # (cell, row, column), or NULL
    double* tamed  # (cell, time), or NULL

cdef struct Work:
    Block waiting[2]  # complete and gapped series that wait for a full block
    NoiseWork noise
    FeatureWork features
    lanes* rest
    lanes* given  # the centred values before taming, for a search
    lanes* sums
    lanes* present_sums
    lanes* weights  # the `gapped_weights` of one row, or of all if `weighted` is not NULL
    lanes* weighted  # the values present in the block that those are for
    lanes* psi
    lanes* basis  # for the break test of gapped series


cdef lanes known_variance(const Job* job, const Block* block) noexcept nogil:
    cdef lanes sigma = splat(1)
    cdef int lane
    for lane in range(block.used):
        put(&sigma, lane, job.sigma[block.cell[lane]])
    return if_greater(sigma, splat(0), sigma * sigma, splat(NAN))
