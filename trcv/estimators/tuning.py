"""Every number that the planner is tuned by, each with its reason. Seconds are those of the cost model.

``python -m benchmarks.accuracy`` and ``python -m benchmarks.peers`` show what a change does.
"""

# The error
ROUNDING = 1.001  # an error that was aimed at eps exactly must not count as over it
ROUND_OFF = 1e-10  # of a value: a smaller difference may be the rounding of many steps
MOST_BIAS = 0.7  # of eps; about 1/√2, so that the noise gets at least half of eps²
MOST_STD_ERROR = 0.8  # of eps, even where the pilots see no bias, since they are only estimates
HOPELESS_BIAS = 0.9  # of eps; beyond it, the noise that is left would take over five times the paths

# Reading the bias
DIFFERENCES = 3  # as in Giles's rule: two grids can agree by accident, and three differences seldom all vanish
SIGNIFICANT = 3  # standard errors, from which a difference is not taken for noise
CAUTIOUS, HOPEFUL = 1.0, -2.0  # standard errors added to each difference: for the plan, and for the best case
SLOWEST_RATE = 0.5  # that of a jump, or of a boundary read off the grid: the slowest that theory gives
UNPROVED_RATE = 0.1  # where theory gives none; the bias may then be 14 times the last difference
RATE_TOLERANCE = 0.3  # between the observed rate and the order, for extrapolation; it tells order 2 from 1
REACH = 4  # times the pilots' finest steps, up to which the rate is trusted
NEGLIGIBLE_BIAS = 0.02  # of the error: it would take fifty such differences to matter

# Checking that the grids resolve the equation. Problems that fooled coarse grids have step errors of 1 to 100 there.
RESOLVED = 1.0  # a step's error over its move, on the coarsest rung
SHORT_STEPS = 6  # in one step of the finest rung; not a power of two, so that they share no period with it
ROUGH_PATHS = 128  # they give a mean square to about 12%: enough for this test, a witness or a small correction
TESTED_STEPS = 16  # of each grid, since each takes a call from Python
STABLE = 1.6  # |λ|Δ, a little inside the edge of stability at 2
WITNESS_FINER, WITNESS_STEPS = 16, 512  # times the pilots' finest steps, and at least so many
WITNESS_MARGIN = 4  # standard errors: a false alarm only costs a rung, but skewed differences raise one often at 3

# Spending on pilots
BRIEF = 0.05  # seconds that nobody waits for: even a tight limit allows this much
GROWTH = 4  # of a sample in one round, which halves its standard error
PILOT_SHARE = 0.2  # of the run, for pilots that can only save time
MOST_FOR_PILOTS = 0.8  # of the budget, for pilots that decide whether eps is met
SMALL_SHARE = 0.04  # of the run, for a sample that checks or sizes it; a smaller one misses the run's outliers
CLEAR_GAIN = 0.5  # of a plan's effort, for a rival: the ratio of two variances from 16 scramblings is uncertain by half
MOST_TRIAL_DRAWS = 2**16  # they give a variance to about 1%

# Sobol points
SOBOL_RATE = 1.3  # the most p in: squared error ∝ draws^−p. Theory allows 3, and SDEs of many steps show 1.1 to 1.5.
SOBOL_GAIN = 1.5  # in variance, below which auto drops them: 16 scramblings show that much by chance

# Control variates
DISCRETE_SAVING = 4  # how much cheaper a step must be with discrete increments, since their pilots cannot be coupled
FIT_SHARE = 0.3  # of the run, for one fit: all smaller fits before it add a third to that
TRAINING_GAINS = (0.05, 0.75)  # the least and the most of the variance that four times the paths are taken to remove
RICHER_PAYS = 0.8  # of the testing time: a richer basis that saves less may owe it to chance
BASES = ((2, 0), (2, 5), (4, 0))  # total degree and pure powers among which auto looks for an exact basis
EXACT_DEGREE = 4  # the highest at which it takes monomials, where they hold q_j, in place of a basis that grows
HARM = 1.1  # times Var f, from which a fit is said to do harm: less may be chance
LONG_RUN = 0.15  # seconds, from which a growing basis is tried: its own ladder of fits takes about that long
CHALLENGE_SHARE = 0.1  # of such a run, for one trial fit: it may lose that much, or gain a factor of thousands
LIKELY_STEPS = 128  # to each date, for six to nine digits: the fits on coarser grids leave time for one on these
MOST_TERMS = 3  # of the bias, that a first reading can confirm
# What a fit on one grid must allow for: Richardson's weights double its noise, and as rare paths carry that noise, the
# run must often bring it further down to be believed.
EXTRAPOLATED_NOISE = 3.0
HEAVY_KURTOSIS = 30  # ten times a normal's: Sobol points gain little there, and a sample's variance is unsure

# Believing a sample
UNSEEN_SHARE = 0.3  # of eps: the most of the mean that may lie beyond a sample's range, which adds 4% to the RMSE
FEW_PATHS = (10, 0.25)  # paths that carry the variance, and the share of eps under which that is harmless
FEW_WEIGHTS = (100, 0.05)  # the same for importance weights, whose tail hides more
LEAST_MOMENT = (
    1 / 0.7
)  # of f, that must be finite: beyond a Pareto shape of 0.7 no sample will do (Vehtari et al. 2024)
AMPLE = 16  # times the draws that should meet a tail, or that a plan foresaw, after which more are of no use
LEAST_GROWTH = 1.1  # of a testing sample that proves short, so that it need not grow twice
LATTICE_REACH = 0.6  # of the farthest that discrete increments can go: out to there, their law is nearly normal
PROBE_DRIFTS, PROBE_RADII = 48, (2.5, 8.0)  # toward far states, where a fit may go wild; in standard deviations

# The clock, as shares of max_seconds
PLANNING_ENDS, CHECKS_END = 0.75, 1.05  # which leaves time for testing, and ends the run within 1.25


class Chebyshev:
    """The basis that grows. Runs with given sizes use these too, so all but those of its growth are fixed.

    They were chosen together, by the error left on nine smooth problems with one and two states.
    """

    degrees, size_growth = range(4, 65, 2), 1.3  # it grows to the first of these with so many times the functions
    least_size = 12  # of a first basis for a fit without noise: a smaller one takes no less time
    whole_states = 3  # up to which it holds every product
    # Of the squashing, over the range of the sample's middle two thirds: for one state, and for more, whose products
    # follow a curved sample better when they are less squashed. Half or twice it multiply the error by up to 5.
    widths = (0.6, 1.3)
    least_spread = 0.02  # of the sample's range, for that middle range
    stray_share, margin = (
        1 / 400,
        1.3,
    )  # the paths on each side that the box leaves out, and its reach in u over the rest
    widening, widening_per_root = (1.25, 3.0), 0.72  # of the widest path's noise: its limits, and over √degree
    weight_power = (
        3  # a path with s times the noise has the weight s^−3, so the tails steady the fit and do not rule it
    )
    paths_per_function, paths_per_degree, fewest_paths = 8, 32, 512  # half as many lose much, and twice gain little
    few_outcomes = 256  # up to which each state takes all: five motions that commute, or three that do not


class Budgets:
    """A method that is measured once, and then run at many budgets."""

    rung_share = 0.1  # of the budget, for each rung of the bias: the whole ladder then costs about one run
    trial_share = 0.02  # of the budget, for a sample that gives a variance
    training_share = 0.25  # of what the smallest fit leaves of a run. A smaller share would gain at most 15%.
    most_for_training = 0.85  # of a run
    least_allowance = 0.5  # seconds that the pilots may take, if the equation needs them to find stable grids
    clear = 4  # standard errors, for the difference that sets the bias of all finer grids: a false one would spoil them
    past_the_best = 1.5  # times the least error so far, beyond which finer grids are not weighed


class Giles:
    """The multilevel rule of the paper's schedule. Its seeded values are promised, so these are fixed."""

    variance_share = 0.75  # of eps², which leaves eps/2 for the bias
    new_level_paths = 128  # enough for a first variance
    span = (
        4  # one round's growth, the share 1/span that is small, and the levels' steps that show their own instability
    )
    slack = 0.01  # the share of a level's paths that may still be missing
    most_growth = 8  # of a level in one round, so that a poor first variance wastes little
    first_share = 0.2  # of the budget, for the first levels, and kept back for a last one
    unstable_variance = 1000  # times the payoff's, for a correction whose coarse grid nearly explodes
    rare_share, same_payoff = 0.02, 1e-3  # fewer paths differ from the median by this share of the spread: it is rare
    most_for_a_rare_payoff = 2**22  # paths


class Search:
    """The search for tails. Importance sampling with given sizes starts from it, so these are fixed too."""

    steps = (64, 1024)  # the least and the most of its grid, which is finer than the pilots' so as to reach further
    paths = 256  # plain ones, as many for each widening, and as many for each drift of a mixture
    pieces = 32  # of time, on which a drift is constant
    radii = (*(half / 2 for half in range(4, 17)), 9, 10, 12, 14, 17, 20, 24, 29, 35)  # out to a chance of 1e-268
    widenings = ((1, 3.0), (8, 3.0), (1, 6.0))  # the coefficients of each motion that are widened, and the factor
    most_gradients, most_clusters, most_shifts = 64, 3, 128  # which bound its time
    atom = 0.2  # the share of paths with one payoff, from which that is the usual value and not the median
    elite = 0.9  # the quantile of the widened paths' payoffs above which they point to a tail
    alike = (0.3, 1000)  # the least cosine between the ends of two paths of a cluster, and the most ratio of payoffs
    same_direction = 0.9  # the cosine from which a gradient repeats another
    apart = 1.5  # standard deviations, within which one drift's paths cover another's
    far = 3.9  # standard deviations: one path in 20,000, which the first pilots do not meet
    negligible = 1e-4  # of eps, and of the largest contribution; the search's own figures are rough
    stands_out = 100  # the ratio from which the smaller of two contributions is ignored
    ceiling = 30  # times the largest payoff that was found: beyond it a path has exploded on a coarser grid


class Drifts:
    """The fit of a mixture for importance sampling. These are fixed for the same reason."""

    fewest_paths = 2048  # of a round of cross-entropy
    tempering = (0.5, 0.5, 1.0)  # the weights' power in each round; a far drift's weight would rest on a few paths
    even_share = 0.2  # of the shifted paths, spread evenly, since each drift's own importance is only an estimate
    unshifted_shares = (0.1, 0.9)  # which bounds the weights by 10; and for a rare event on top of a varying payoff
    widened_shares = (0.3, 0.8)  # of the shifted paths; and of all, in the rival for a tail with no direction
