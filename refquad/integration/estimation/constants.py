"""The statistical constants of the estimated interval.

Those under "fitted" were chosen on families of integrands with random jumps, kinks, peaks and
singularities, for n = 1,000 and 65,536 and delta = 0.01: to keep the misses without a note at 1% or
less, and then to give few notes. `python -m tests.benchmarks.error_bars` counts both.
"""

# From theory

MOST_FREEDOM = 1000  # with more degrees of freedom, Student's quantiles barely move
# Values that fall like rank^-a have a variance only for a tail index a < 1/2, and a mean only for
# a < 1. Hill's estimate of a from the k most extreme values scatters by a/sqrt(k).
SHORT_TAIL, LONG_TAIL = 24, 128  # values of k
HEAVY_LONG_TAIL = 0.4  # from here a note is given: two standard errors below 1/2
DIVERGENT_TAIL = 0.8  # from here it says "may diverge": one or two standard errors below 1

# Fitted: the half-width

ROUNDING_UNITS = 16  # in the last place of f's values, allowed for rounding
TERM_ROUNDING = 0.25  # the share of that for the interpolants' terms, which grow with the order
LOSS_MARGIN = 4  # the relative error of a formula in doubles, over its mean at the probes
# Three margins, for how far the residual may reach where no sample fell:
LAST_TERMS = 3, 0.25  # a + b s^2, on the last term of an interpolant that converges slowly
ABSORBED = 2, 5  # on the largest residual there; the first is kept between these
TAIL_MARGIN = 2  # on the mean of a tail, as a run that falls short also underestimates its index
SLOW_SERIES = 0.05  # the last term over the two before it, from which the convergence is slow
ROUGH = 3  # a residual of so many last terms rules out a smooth f at a low order
STEEPEST_TAIL = 0.6  # the most that a tail index counts for, as the mean beyond it has a pole at 1
PROBES_AGREE = 3  # within this factor, a formula's probes and the samples met the same residuals
PROBE_MARGIN = 8  # the volume of a formula's narrow feature, over that of the box that found it

# Fitted: the notes

# A feature is looked into only if one sample, or one cell, has this share of the standard error,
SAMPLE_SHARE, CELL_SHARE = 0.2, 0.5
# and a tail only if the residuals reach this share of the most extreme value.
UNRESOLVED = 0.04
HEAVY_SHORT_TAIL = 0.75  # from here a note is given; below, the wider interval is enough
LEAST_SAMPLES_FOR_TAIL, LEAST_SAMPLES_FOR_LONG_TAIL = 32, 4096
LEVEL_TOPS = {3: 0.9, 9: 0.55}  # so many values above this share of the extreme show a bounded f
STANDS_OUT = 100  # the factor by which a spike's residuals exceed those elsewhere, and rounding
STEEP = 10  # a factor between residuals, as of successive cells, that chance does not explain
JUMP_RESIDUAL = 2  # the largest residual that a jump or a kink leaves, over its size
STEP_GAP = 0.6  # of the range of a cell's values; so wide a gap between them is a jump

# Fitted: adaptive cells

SURPRISE = 8  # the standard error over the pilot's forecast, from which a note is given
SPIKE = 8  # a box whose residual is this part of f's range there may hide so many deviations
HIDDEN_MARGIN = 3  # the most by which that, or the error at a singularity, is multiplied
# The fall is the mass of |f| in the deepest third of the halvings over that in the middle third.
SLOWEST_FALL = 0.75  # the most that it counts for, as the ratio of a series that is summed
SERIES_MARGIN = 5  # on that sum, as a logarithmic singularity falls more slowly than any power
DIVERGENT_FALLS = (40, 0.5), (12, 0.8)  # after so many halvings, this fall means "may diverge",
DIVERGENT_SHARE = 0.01  # if this share of the mass is unresolved
INTEGRABLE_FALL = 30, 0.8  # after so many halvings, a smaller fall shows an integrable singularity
# The pilot is still on its way up a peak if the residuals and the error have grown by the first two
# factors, and the error has not since fallen by the third.
PEAK_GROWTH, ERROR_GROWTH, ERROR_FALL = 4, 2, 8
