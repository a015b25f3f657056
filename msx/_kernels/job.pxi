# What one call of `scan` is asked for, its work memory, and the rows of its results.

cdef enum:  # the rows of the result matrix
    STATUS
    N_VALID
    N_OUTLIERS
    SLOPE
    GAP_SHARE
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
    "status", "n_valid", "n_outliers", "slope", "gap_share",
    "lrv", "innovation_variance", "ar_order", "ar_sum", "statistic", "critical_value", "direction",
    "increase_start", "increase_end", "increase_by",
    "decrease_start", "decrease_end", "decrease_by",
)

cdef struct FeatureJob:
    Candidates candidates
    double least_gain  # below this, features are not taken out
    double* gain  # (cell)
    double* calm  # (cell): the `calm_share`
    double* unexplained  # (cell): the share of the variance that is left, spikes included
    double* tails  # (cell): the `tail_weight` of what is left, spikes included
    int* chosen  # (cell, feature)
    double* sizes  # (cell, feature)

cdef struct Job:
    Py_ssize_t n_cells
    Screen screen
    NoiseSpec noise
    const double* sigma  # NULL: estimate it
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
    lanes* psi

cdef struct Prepared:  # what is known of a block once it is centred and tamed
    lanes mean  # as given
    lanes slope  # as given
    lanes gap_share
    lanes piled
    lanes filtered
    lanes n_moved
    Polynomial curve  # of the tamed values, less `mean`
