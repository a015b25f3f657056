"""The tuning constants of the calibrated multiscale test, but for those of the compiled kernels.

docs/specification.md says how each is used and what is lost without it, and a test keeps the two
alike. The kernels' own are in msx/_kernels/constants.pxi. T is the length of the record.
"""

# Which series are tested, and how.
MIN_SAMPLES = 20  # No noise is fitted to a series with fewer values.
FEWEST_TESTED = 10  # With so many values a straight line is tested.
FEWEST_FOR_A_SLOPE = 3
FULL_SPAN = 0.9  # A series that spans a smaller share of T is tested as a shorter record.
TIE_WIDTH = 1e-3  # Values within this share of the range count as tied.
EXACT_TIE_WIDTH = 1e-6  # The same, for a series whose features may be what dwarfs its noise.

# The windows.
LEAST_HALFWIDTH = 4  # The narrowest half-width is this or log T, whichever is larger.
HALFWIDTHS_PER_OCTAVE = 3
FEWEST_CENTRES, MOST_CENTRES = 50, 1000  # These set the spacing of the centres ...
WIDEST_SPACING = 5  # ... which is at most this, unless that gives more than the most.
LARGEST_WEIGHT = 0.55  # That a window cut by an end may give one value, of weights with norm 1.
WHOLE_CORRECTION = -0.7  # Of the window over the whole record, which is one test and not many.

# The noise fit.
STEPS_PER_ORDER = 50  # The AR order rises by one for so many steps ...
AR_ORDERS = (2, 4)  # ... within these bounds.
LONG_LAG, LONG_LAG_FACTOR = 25, 2  # q is the lesser of the first and the second times root T.
SHORT_LAGS, SHORT_LAGS_FACTOR = 10, 0.8  # So is rbar.
FEWEST_MEMORIES = 12.0  # One less the sum of the AR coefficients counts as at least this over T.
SLOW_FROM = 100  # From this length, power in the slowest cosines raises the variance.

# The search for features.
SEARCHED_ABOVE = 0.35, 0.45  # The least sum of the AR coefficients, below and from ...
LONG_RECORD = 150  # ... this length.
LONGEST_SEARCHED = 100_000  # The table that judges the features of a longer record takes too long.
SEARCH_COEFFICIENTS = (0.0, 0.25, 0.5, 0.7, 0.85, 0.95)  # The likelihood is maximised over these.
PATH_COEFFICIENTS = (0.25, 0.85)  # Features are picked at each: smooth ones best at the first.
STEPS_PER_FEATURE = 5
STEP_WIDTH = 4  # For the purpose of its penalty.
HINGE_POSITIONS = 48
RAMP_WIDTHS = 4, 0.7, 2.0  # The least, the greatest as a share of T, and the ratio between them.
BUMP_WIDTHS = 0.85, 0.55, 2**0.5  # The same, with the least as a share of the least half-width.
RAMP_POSITIONS, BUMP_POSITIONS = 4, 3  # To each width.
BUMP_EXTENT = 1.2  # For the purpose of its penalty, a bump is this many of its widths wide.
FINEST_SHARE = 1 / 128  # Of T. A narrower ramp or bump is found even if it is left in the noise.
GAIN_PENALTY = 7.0  # For each feature, beyond that of its family, in the gain that is tested.
REMOVAL_PENALTY = 10.0  # The same in the choice of those that are taken out.
LEAST_PROGRESS = 4.0  # The search goes on while the last feature gained this much ...
EARLY_FEATURES = 3  # ... or there are fewer than this, and it gained anything on its own path ...
JUMP_RATIO = 10.0  # ... or the mean squared step is so many robust variances.

# The second fit and the decision.
FIT_SHARE = 0.8  # Of alpha, at which either fit is read.
GAIN_SHARE = 0.4  # Of alpha, at which the gain is tested.
WIDEST_ALPHA = 0.05  # A larger alpha admits no further features.
GAIN_NOISES = 0.9, 0.8  # The AR(1) coefficient and Hurst exponent under which it is simulated.
GAIN_OFFSET = 20.0  # This makes the gain positive; its root is then like a largest |z|.
NEARLY_COUNTING = 2.2  # Gains with a p-value up to this many times the level are discounted.
USUAL_TAILS = 1.15  # With heavier tails the gain is discounted, as it may come from a burst ...
LEAST_UNEXPLAINED = 0.02  # ... unless the features leave a smaller share of the variance.
LOST_STEPS, LEAST_LEFT = 6, 0.3  # Each feature takes about so many values' worth of noise with it.
WELL_EXPLAINED = 0.1  # A series of mostly ties is fitted if features leave at most this share.
SMOOTH_SHARE = 0.25  # With more steps at which it hardly bends, a series has no noise to fit.
WEIGHTED_ABOVE, WEIGHT_SCALE, MOST_WEIGHT = 0.65, 0.5, 10.0  # Of the first fit's p-value.

# The null table.
AR_COEFFICIENTS = (-0.9, -0.7, -0.5, -0.25, 0.0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97)
HURST_EXPONENTS = (0.3, 0.5, 0.6, 0.7, 0.8, 0.9)
GAP_SHARES = (0.0, 0.12, 0.24, 0.36, 0.48, 0.6)
DRAWS, FEWEST_DRAWS, SIMULATED_VALUES = 20_000, 2_000, 10_000_000  # For each kind of noise.
GAP_DIVISOR = 5  # Noise with gaps gets this many times fewer draws ...
RARE_BELOW = -0.4  # ... and so does noise with a coefficient below this.
SHORTER_EFFORT = 0.4  # The share of the draws for a shorter record, as a map may need several.
TAIL_SHARE = 0.05  # Of the draws, that is replaced by a fitted tail.
SHIFT = 1.35  # See `NullTable.widened`.
UNCHECKED_SHIFT = 1.65  # The same where the user sets the AR order, so that no AR(1) fit checks it.
LEVEL_SHARE = 0.5  # Of alpha, that the test of the level spends under long memory.

# The order test.
MANY_TIES = 0.2  # With a larger share of its values on its floor or ceiling, a series gets it.
ORDER_ALONE, ORDER_BESIDE_FIT, FIT_BESIDE_ORDER = 0.8, 0.35, 0.25  # Shares of alpha.
ORDER_NOISES = 0.7, 0.92  # The AR(1) coefficient of its null table, usually and under long memory.
RANK_SIGMA = 2.2  # The long-run standard deviation of the ranks of AR(1) 0.7 noise.
FEWEST_UNTIED = 3  # The table ends at so few values beside the ties.
TIE_SHARES = (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995, 1.0)

# The test of a line.
LINE_NOISES = 0.3, 0.7  # The AR(1) coefficient of its null table, usually and under long memory.
CORRELATION_WEIGHT = 1.2
LINE_DRAWS = 100_000
LINE_SHARE, FIT_BESIDE_LINE = 0.95, 0.004  # The shares of alpha for anomalies.

# Control runs and ensembles.
LEAST_CONTROL, LEAST_SHORT_RUNS = 2, 4  # In lengths of the record: of one run, and of shorter ones.
MOST_CONTROL = 40  # More control is used, but hardly lowers the critical values.
CONTROL_SHARE, SHORT_RUNS_SHARE = 0.9, 0.6  # Of alpha.
SPIN_UP_DEGREES = (5, 8, 11)  # Of the polynomial in the root of time.
NOISE_TERMS, LEAST_EXCESS, FOR_RED_NOISE = 10, 4.0, 60.0  # Of the test for a spin-up.
CLEAR_SPIN_UP = 20  # The higher degrees are for a spin-up that is this many times as clear.
EDGE_ALLOWANCE = 4.0  # For the slow swings that members of the record's own length hide.
MEMBER_STRETCH = 10  # The noise is that of the so many steps which have the fewest members.

# Covariates.
YEARS_PER_COSINE, FEWEST_COSINES, MOST_COSINES = 15, 3, 24  # That stand in for the trend.
SPARE_STEPS = 10  # A regression needs this many steps more than it has terms, or twice its terms.
MOST_INFLATION = 5  # Covariates that multiply the variance of the slope by more draw a warning.
MOST_COLLINEARITY = 4  # A cell whose own gaps multiply it by more has too few values.
