"""From numbers to a verdict and questions. Every threshold of the verdict is here, with its reason."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from latentcore.arrays import Floats, Ints
from latentcore.inference.reversals import NEXT_TO_NONE, p_reversed

if TYPE_CHECKING:
    from latentcore.trend.estimates.bend import Bend
    from latentcore.trend.estimates.confounding import Confounding
    from latentcore.trend.estimates.few_rows import FewRows
    from latentcore.trend.estimates.hidden import Hidden
    from latentcore.trend.estimates.like_for_like import LikeForLike
    from latentcore.trend.estimates.model import Model, Slope
    from latentcore.trend.estimates.question import Question
    from latentcore.trend.estimates.subgroup import Split, Subgroup
    from latentcore.trend.estimates.units import Units

# The first that applies is given.
VERDICTS = (
    "rests on few rows",
    "reverses",
    "opposite for some",
    "explained away",
    "varies",
    "bends",
    "holds",
    "no clear trend",
)
ALPHA, ONE_SIDED_Z = 0.05, 1.645
# The shares of one 5% error rate. The other two checks need a trend to lose much of its size, which chance hardly does.
ALPHAS = {"subgroup": 0.03, "bend": 0.01, "units": 0.005, "hidden groups": 0.005}
# Enough null draws to judge the smallest of those shares.
N_DRAWS = 1_999
# Shapes, quantiles and kinship are as clear in this many cases as in millions.
CASES_TO_JUDGE = 20_000
# With fewer cases than this beyond its coefficients, a table or a slope has no noise to be judged by.
LEAST_SPARE_CASES, LEAST_SPARE_CASES_FOR_A_SLOPE = 6, 2


@dataclass(frozen=True)
class Judgement:
    """What a check's numbers amount to. `verdict` is set if they are enough to decide it.

    kind: which of the check's outcomes this is, for the words. is_doubtful: not found, but worth a mention.
    """

    kind: str
    found: bool = False
    p_value: float = np.nan
    column: str = ""
    verdict: str = ""
    is_doubtful: bool = False


def is_credible(slope: Slope) -> bool:
    return slope.p_value < ALPHA


def deciding_check(judgements: Mapping[str, Judgement]) -> str:
    """The name of the one whose finding weighs most, or "" if none has a verdict."""
    deciding = [name for name, judgement in judgements.items() if judgement.verdict]
    return min(deciding, key=lambda name: VERDICTS.index(judgements[name].verdict), default="")


def verdict(judgements: Mapping[str, Judgement], answer: Slope) -> str:
    if name := deciding_check(judgements):
        return judgements[name].verdict
    return "holds" if is_credible(answer) else "no clear trend"


# --- The scale

# An amount this skewed, whose log is about symmetric, grows by multiplying.
SKEWED, SYMMETRIC = 2.0, 1.0
# A scale is preferred for its fit only if it gains this much deviance, which chance seldom gives.
BETTER_FIT = 8.0
# More than this are an identifier or a quantity.
MOST_LEVELS_OF_A_PREDICTOR = 2_000
# A level that is compared unasked has at least this share of the largest one's cases.
WELL_FILLED_SHARE = 0.2


class Skews(NamedTuple):
    plain: float
    without_largest: float
    of_logs: float

    def beyond(self, limit: float) -> bool:
        """One wild value does not make a skewed amount."""
        return self.plain > limit and self.without_largest > limit / 2 and abs(self.of_logs) <= SYMMETRIC


def in_logs(y: Skews | None, x: Skews | None, misfit: Callable[[bool, bool], float]) -> tuple[bool, bool]:
    """Whether to take the outcome and the predictor in logs. `misfit` is n log(1 - r²) for any such choice."""
    log_y, log_x = (bool(skews and skews.beyond(SKEWED)) for skews in (y, x))
    # Where one is in logs, a power law needs the other so too, even if that is less skewed.
    if (log_y or log_x) and x and y and misfit(True, True) + BETTER_FIT < misfit(log_y, log_x):
        log_y, log_x = log_y or y.beyond(SYMMETRIC), log_x or x.beyond(SYMMETRIC / 2)
    # A trend that is straight as it stands would only be bent.
    if log_x and not log_y and misfit(False, False) + BETTER_FIT < misfit(False, True):
        log_x = False
    return log_y, log_x


def looks_like_counts(values: Floats) -> bool:
    """Small whole numbers that start near 0 and thin out upwards. A rating starts at 1, or piles up at its top."""
    if (
        (values % 1).any()
        or not np.ptp(values)
        or np.median(values) > 100
        or values.min() > 1 + np.median(values) / 10
    ):
        return False
    sizes = np.unique(values, return_counts=True)[1]
    is_rating = values.max() <= 10 and (values.min() == 1 or sizes[-1] > 0.03 * len(values) + 1)
    return not is_rating and float(np.mean((values - values.mean()) ** 3)) > values.std() ** 3 / 2


def well_filled(sizes: Ints) -> Ints:
    """The levels that may be compared unasked: at least the two largest."""
    least = min(WELL_FILLED_SHARE * sizes.max(), np.sort(sizes)[-2])
    return np.flatnonzero(sizes >= least)


# --- Standing

# Ranks this alike are one quantity twice. A lower correlation with the outcome still marks another measure of it, as
# city mileage is of highway mileage. With the predictor it does not: the strongest confounders are that close.
SAME_ORDER, SAME_MEASURE = 0.99, 0.95
# Two values can be put in order by luck if either has fewer cases than this.
CASES_A_BAND = 5
# Blanks that correlate this strongly with the outcome are made by it, far more often than they make it.
TELLING_BLANKS = 0.5
# A column that never varies in one of two levels is no accident if this many other values were expected there.
EXPECTED_OTHERS = 8
# Bands that were cut from a quantity lie this close, in its usual steps. Groups that lie further apart are real.
WIDEST_GAP_OF_BANDS = 20
# A few groups far apart are the classic confounder. It takes this many to be a scale of grades.
LEAST_GRADES = 10
# A sum may miss this share of the variance by rounding, and a part of it has at least this standardised weight.
EXACT_SUM, LEAST_PART = 1e-5, 0.01
# A column with fewer values than this, or in a smaller share of the rows, says nothing of most of them.
LEAST_VALUES, LEAST_FILLED = 10, 0.2
# In an experiment, a column that differs this clearly between the arms is taken to follow from them.
BALANCE_ALPHA = 0.01


def is_nearly_empty(n_present: int, n_cases: int) -> bool:
    return n_present < min(max(LEAST_VALUES, LEAST_FILLED * n_cases), n_cases)


def least_repeats(n_rows: int) -> float:
    """The rows that must share a level with another, before one value in each level is more than luck."""
    return max(LEAST_VALUES, n_rows / 4)


# --- Holding equal

# Shares of the cases that terms may take: all of them; every column's line; and those chosen by forward selection.
ROOM_FOR_ALL, ROOM_FOR_LINES, ROOM_FOR_CHOSEN = 1 / 10, 1 / 5, 1 / 3
SELECTION_ALPHA = 0.05
# In a ranking, numbers get curves if all terms then take this share of the room.
ROOM_FOR_CURVES = 0.5
# Beyond these, terms and dummies cost seconds.
MOST_TERMS, MOST_DUMMIES, MOST_DUMMY_CELLS = 500, 100, 25_000_000
# A number with so few values may be a code, and gets a mean for each if they have this many cases.
MOST_CODES, CASES_A_CODE = 24, 10
# Less of the predictor's variation than the first is rounding. A column that frees the second was what took it.
LEAST_VARIATION_LEFT, LEAST_VARIATION_FREED = 1e-8, 1e-5
# Dates with fewer cases each are one series, and not periods.
LEAST_CASES_A_PERIOD = 3
# A predictor that is this alike from one date to the next carries the noise's memory into the slope.
PERSISTENT = 0.3
# A season must come round nearly twice to be told from a trend.
LEAST_CYCLES = 1.9
# Blanks in a confounder may bias the slope by this many standard errors, if they are at most this share of the rows.
BIAS_FROM_BLANKS, MOST_BLANKS = 0.25, 0.5


# Parts of a fit that leave less than this share of each other's variance cannot be told apart.
TWIN_PARTS = 0.02


def is_absorbed(n_levels: int, n_rows: int) -> bool:
    return n_levels > MOST_DUMMIES or (n_levels > MOST_CODES and n_levels * n_rows > MOST_DUMMY_CELLS)


def may_be_codes(distinct: Floats, n_cases: int) -> bool:
    return len(distinct) <= min(MOST_CODES, n_cases / CASES_A_CODE)


def bends_of_background(n_cases: int) -> int:
    """A curve takes about 25 cases a term."""
    return 1 if n_cases < 80 else 3


def bends_of_trend(n_cases: int, n_values: int) -> int:
    """A predictor with a few well-filled values gets a mean for each, so that a jump shows as one."""
    if n_values <= min(MOST_STEPS_TOLD * 2, n_cases / 100):
        return n_values - 2
    return int(np.clip(n_cases // 25, 1, 3 if n_cases < 2_000 else 5))


def bends_of_slope(n_cases: float) -> int:
    """A slope's curve takes far more cases than a mean's."""
    return int(np.clip(n_cases // 250, 0, 2))


def varies_within(n_varying: int, n_levels: int) -> bool:
    """Whether the predictor changes within enough units, or dates, for those to carry the comparison."""
    return n_varying >= min(max(2, n_levels / 10), 20)


def blanks_confound(move: float, blank_share: float, error: float) -> bool:
    """`move` is what holding the column equal does to the slope, in the rows that have it."""
    return (
        0 < blank_share <= MOST_BLANKS
        and abs(move) * blank_share / (1 - blank_share) > BIAS_FROM_BLANKS * error
    )


# --- Questions

MOST_QUESTIONS = 8
# A guess is worth asking about if it moves the slope by this share of it and by this many standard errors.
MOVE_WORTH_ASKING, ERRORS_WORTH_ASKING = 0.1, 0.5
# Or if it changes the error by this factor, as a result of the outcome does even in an experiment.
ERROR_RATIO_WORTH_ASKING = 1.25
# Other columns usually take over most of what one does alone, and structure is right six times in seven.
WEIGHT_OF_A_MOVE_ALONE, WEIGHT_OF_A_RELATIVE = 0.5, 0.15


def is_slight(move: float, answer: Slope) -> bool:
    return abs(move) < answer.std_error / 10


def _weight(study: LikeForLike, name: str, least: float) -> float:
    """How many times more than `least` a guess moves the slope, or the like for its error."""
    sway, moves = study.sways.get(name), [abs(study.shares.get(name, 0.0))]
    if sway:
        moves.append(abs(np.nan_to_num(sway.otherwise)))
        moves.append(least * abs(np.log(sway.error_ratio)) / np.log(ERROR_RATIO_WORTH_ASKING))
        moves.append(WEIGHT_OF_A_MOVE_ALONE * abs(np.nan_to_num(sway.alone)) * (name in study.shares))
    return min(max(moves) / least, 1e6)


def questions(study: LikeForLike, named: Sequence[str]) -> list[str]:
    """The guesses that could change the answer, weightiest first. `named` are the columns that the verdict names."""
    answer = study.answer
    least = (
        float(np.fmax(MOVE_WORTH_ASKING * abs(answer.estimate), ERRORS_WORTH_ASKING * answer.std_error))
        or 1.0
    )
    weights = {
        name: _weight(study, name, least)
        for name, standing in study.standing.items()
        if standing.is_guess and (name in study.sways or name in study.shares)
    }
    asked = [name for name, weight in weights.items() if weight > 1 or name in named]
    # Small moves in one direction add up. The largest are asked about until the rest no longer do.
    moves = {
        name: study.sways[name].otherwise for name in weights if name in study.sways and name not in asked
    }
    for sign in (1, -1):
        small = sorted((sign * move, name) for name, move in moves.items() if sign * move > least / 5)
        left = np.cumsum([move for move, _ in small])
        asked += [name for (_, name), total in zip(small, left, strict=True) if total > least]

    def rank(name: str) -> tuple[bool, float]:
        is_relative = study.standing[name].place != "before"
        return name in named, WEIGHT_OF_A_RELATIVE * min(weights[name], 10.0) if is_relative else weights[
            name
        ]

    return sorted(asked, key=rank, reverse=True)[:MOST_QUESTIONS]


# --- Confounding

# With over this share of the crude slope left, nothing explains it. With under `NEXT_TO_NONE`, it is gone.
LITTLE_CHANGED = 0.75
# A slope nearer to zero than this many standard errors has no sign worth telling.
LEANING = 1.0
# A trend that only appears like for like must be this clear, and this many errors from the crude one, to be a finding.
HIDDEN_ALPHA, ERRORS_MOVED = 0.005, 2.0
# A sentence names this many columns, or fewer if they account for this share of the way.
MOST_COLUMNS_NAMED, MOST_OF_THE_WAY = 3, 2 / 3


def n_leading(fractions: Sequence[float]) -> int:
    """How many columns to name, of those with these fractions of the way. One under a tenth is not worth it."""
    n_named = 1
    for fraction in fractions[1:MOST_COLUMNS_NAMED]:
        if is_most(sum(fractions[:n_named])) or fraction < 0.1:
            break
        n_named += 1
    return n_named


def is_most(fraction: float) -> bool:
    return fraction >= MOST_OF_THE_WAY


def shows_one_column(numbers: Confounding, judged: Judgement) -> bool:
    """Whether the rows as they are, grouped by one column, show what became of the trend."""
    if judged.kind == "one reverses":
        return True
    moved = (numbers.crude.estimate - numbers.alone.estimate) / (
        (numbers.crude.estimate - numbers.answer.estimate) or 1
    )
    return (judged.found or judged.is_doubtful) and is_most(moved) and is_most(2 - moved)


def _share_left(crude: Slope, slope: Slope) -> float:
    return slope.estimate / crude.estimate if crude.estimate else np.inf


def may_reverse(crude: Slope, answer: Slope) -> bool:
    return is_credible(crude) and _share_left(crude, answer) < 0


def is_reversed(crude: Slope, within: Slope) -> bool:
    return bool(p_reversed(crude.estimate, within.estimate, crude.p_value, within.p_value) < ALPHA)


def _is_little_left(crude: Slope, answer: Slope) -> bool:
    """A trend that is clear like for like counts as explained away only if its smallness is clear too."""
    return _share_left(crude, answer) + ONE_SIDED_Z * answer.std_error / abs(crude.estimate) < NEXT_TO_NONE


def judge_confounding(numbers: Confounding, is_randomised: bool) -> Judgement:
    crude, answer, column = numbers.crude, numbers.answer, numbers.column
    left = _share_left(crude, answer)
    if is_randomised:
        return Judgement("experiment")
    for kind, slope in (("reverses", answer), ("one reverses", numbers.alone)):
        if left < 0 and is_reversed(crude, slope):
            return Judgement(kind, True, max(crude.p_value, slope.p_value), column, "reverses")
    if is_credible(crude) and is_credible(answer) and _is_little_left(crude, answer):
        return Judgement("little left", True, crude.p_value, column, "explained away")
    if is_credible(crude) and not is_credible(answer) and left < LITTLE_CHANGED:
        may_turn = left < -NEXT_TO_NONE and abs(answer.t) > LEANING
        kind = "may reverse" if may_turn else "gone" if left < NEXT_TO_NONE else "unclear"
        return Judgement(kind, True, crude.p_value, column, "explained away")
    is_moved = abs(answer.estimate - crude.estimate) > ERRORS_MOVED * crude.std_error
    if not is_credible(crude) and is_credible(answer) and not 0 < left < 2:
        return Judgement("hidden", is_moved and answer.p_value < HIDDEN_ALPHA, answer.p_value, column)
    if left < 0 and is_moved and min(abs(crude.t), abs(answer.t)) > LEANING:
        return Judgement("turns", column=column, is_doubtful=True)
    if is_credible(answer) and not LITTLE_CHANGED < left < 1 / LITTLE_CHANGED:
        return Judgement("smaller" if left < 1 else "larger", column=column)
    return Judgement("alike" if is_credible(answer) else "none")


# --- Differences that matter

# A difference in slope matters if it is this share of the slope, and moves the outcome by this many of its standard
# deviations over one of the predictor's.
SHARE_THAT_MATTERS, LEAST_STANDARD_CHANGE = 0.25, 0.01


def least_that_matters(model: Model) -> float:
    """On the scale of the link, over one standard deviation of the predictor."""
    slope = abs(float(model.fit.coefficients[1])) * model.x_spread
    return max(SHARE_THAT_MATTERS * slope, LEAST_STANDARD_CHANGE * model.family.spread(model.cases))


# --- A few rows

# A p-value that only drifts across 5% has neither lost nor gained its credibility.
NOT_CREDIBLE, CLEARLY_CREDIBLE = 0.15, 0.005


def is_few(n_unusual: int, n_cases: int) -> bool:
    """At most 15 cases or 2%, and never over 15%."""
    return n_unusual <= max(min(0.15 * n_cases, max(15, 0.02 * n_cases)), 1)


def share_of_a_far_row(n_cases: int) -> float:
    """Of the predictor's variation. In a small table any row holds much."""
    return max(0.2, 8 / n_cases)


def share_of_a_far_pull(n_cases: int) -> float:
    """Of the slope's variance, which even well-behaved counts spread unevenly."""
    return max(0.5, 15 / n_cases)


def is_worth_refitting(before: Slope, rough: Slope) -> bool:
    """Whether a rough slope without some rows has moved enough for the true one to lose anything."""
    moved = abs(rough.estimate - before.estimate)
    return not moved < SHARE_THAT_MATTERS / 2 * abs(before.estimate)


def loss(before: Slope, after: Slope, p_before: float, p_after: float) -> str:
    """What the conclusion loses without the rows, or "". The p-values are the classical ones, if those are smaller."""
    if not after.is_known:
        return "nothing left" if p_before < ALPHA else ""
    share = _share_left(before, after)
    is_clear = p_after < CLEARLY_CREDIBLE and is_credible(after)
    if is_clear and not is_credible(before) and not 0 <= share < 2:
        return "hidden"
    if p_before >= ALPHA:
        return ""
    if share < 0 and is_credible(after):
        return "sign"
    if share < 0.5:
        return "half"
    if share > 2 and is_clear:
        return "hidden"
    return "chance" if is_credible(before) and after.p_value > NOT_CREDIBLE else ""


def judge_few_rows(numbers: FewRows | None, n_cases: int) -> Judgement:
    if numbers is None:
        return Judgement("none")
    if not numbers.loss:
        return Judgement("harmless")
    if is_few(numbers.n_cases, n_cases):
        return Judgement("decisive", True, numbers.p_value, verdict="rests on few rows")
    return Judgement("too many", is_doubtful=True)


# --- What would overturn it

# Rows are dropped for real once their summed pulls reach this share of the way to chance, and this often at most.
WORTH_A_REFIT, MOST_REFITS = 0.7, 8
# Beyond this, a multiple only says that the recorded columns are weak.
MOST_TIMES_TOLD = 20


def very_few(n_cases: int) -> int:
    """Up to 1% of the cases, or three. More than 20 are no handful."""
    return int(min(max(3, n_cases / 100), 20, max(n_cases / 10, 1)))


# --- A bend

# The shares of the cases at which a kink is tried, and between which the curve's slopes are told.
KINKS, STRETCHES = (0.15, 0.3, 0.5, 0.7, 0.85), (0.05, 0.35, 0.65, 0.95)
# A rate is told at these shares. A predictor with no more steps than this in that range is told step by step.
PLACES_TOLD, MOST_STEPS_TOLD = (0.05, 0.5, 0.95), 5

# Beside a kink, a spline swings the other way by up to this share of its steepest slope.
OVERSHOOT = 1 / 6


def looks_like_codes(question: Question, bend: Judgement) -> bool:
    """A few whole numbers in a row, which are the arms of an experiment or along which the outcome goes up and down."""
    values = np.unique(question.x[:CASES_TO_JUDGE])
    is_run = not question.is_gap and len(values) <= MOST_STEPS_TOLD * 2 and bool((np.diff(values) == 1).all())
    return is_run and (question.is_randomised or bend.kind == "turns")


def accounts_for_bend(p_beside: float, share_left: float) -> bool:
    """Beside its cause, a bend has no evidence and under half its size."""
    return p_beside > 2 * ALPHA and share_left < 0.5


def clear_stretches(slopes: Sequence[Slope]) -> list[Slope]:
    """Those that have a direction."""
    least = OVERSHOOT * max(abs(slope.estimate) for slope in slopes)
    return [slope for slope in slopes if is_credible(slope) and abs(slope.estimate) > least]


def judge_bend(numbers: Bend, matters: float) -> Judgement:
    p_value = numbers.p_value
    if numbers.cause is not None:
        return Judgement("caused", p_value=p_value)
    if p_value > ALPHAS["bend"]:
        return Judgement("hint" if p_value < ALPHA else "none", p_value=p_value, is_doubtful=p_value < ALPHA)
    if len(numbers.slopes) < 2:
        return Judgement("ends", p_value=p_value)
    if numbers.change < matters:
        return Judgement("small", True, p_value)
    signs = {np.sign(slope.estimate) for slope in clear_stretches(numbers.on_link)}
    sizes = np.sort(np.abs(numbers.slopes))
    kind = (
        "turns" if len(signs) > 1 else "flat elsewhere" if sizes[-2] < NEXT_TO_NONE * sizes[-1] else "bends"
    )
    return Judgement(kind, True, p_value, verdict="bends")


# --- Subgroups and units

N_CUTS, MOST_SPLITS, MOST_GROUPS, MOST_SLOPES_ALLOWED_FOR = 10, 4, 30, 12
# A slope of its own takes this many units or stretches of time, cases in a unit, and expected events.
LEAST_CLUSTERS, LEAST_CASES_A_UNIT, LEAST_EXPECTED_EVENTS = 3, 3, 2.0
# The slope is drawn between these shares of the cases, beyond which few rows would decide it.
RANGE_OF_A_CURVE = (0.05, 0.95)
# A search that only just fails is worth naming.
NEAR_MISS = 0.1
# Evidence that the noise's size follows the predictor, or one of many columns. A false one costs power.
SPREAD_BY_X_ALPHA, SPREAD_ALPHA = 0.01, 0.002
# So that no row has nearly all the weight: the sizes of residuals and the predictor are clipped, and so are spreads.
SIZES_OF_NOISE, FARTHEST_X, MOST_SPREAD_RATIO = (0.02, 6.0), 4.0, 4.0
# Huber's cuts, in typical sizes. A smaller one must gain clearly, since the estimate of its gain is noisy.
HUBER_LIMITS, DOUBT_OF_A_SMALL_CUT = (1.0, 1.5, 2.5), 0.05


def values_shown_and_bins(n_cases: int) -> tuple[int, int]:
    """A number with at most the first many values is split by them, and any other into the second many bins."""
    return min(8, max(n_cases // 10, 2)), 3 if n_cases < 150 else 5


def most_levels_split(n_rows: int) -> int:
    """The largest levels of a column that are tried, within a second or so."""
    return int(np.clip(12_000_000 // n_rows, 12, 60))


def least_cases_a_side(n_cases: int) -> int:
    return max(8, min(int(0.02 * n_cases), 500))


def room_for_spread(n_cases: int) -> int:
    return min(24, n_cases // 15)


def missable(critical_t: float, error: float) -> float:
    """The difference between a third of the rows and the rest that is found four times in five."""
    return (critical_t + 0.84) * error * 3 / 2**0.5


def _is_opposite(split: Split, answer: Slope, n_tests: int) -> bool:
    """Whether a side credibly goes against a credible trend: the like-for-like one, or that of the other side."""
    sides = split.inside.among(2 * n_tests), split.outside.among(2 * n_tests)
    return any(
        is_credible(side)
        and side.estimate * answer.estimate <= 0
        and any(is_credible(trend) and trend.estimate * side.estimate < 0 for trend in (answer, other))
        for side, other in (sides, sides[::-1])
    )


def telling_split(numbers: Subgroup, answer: Slope) -> Split:
    """The sharpest split need not be the one where the trend turns over."""
    return next(
        (split for split in numbers.splits if _is_opposite(split, answer, numbers.n_tests)), numbers.splits[0]
    )


def judge_subgroup(numbers: Subgroup, answer: Slope, matters: float) -> Judgement:
    p_value, column = numbers.p_value, numbers.candidate.name
    if not numbers.splits:
        return Judgement("near" if p_value < NEAR_MISS else "none", p_value=p_value)
    split = telling_split(numbers, answer)
    if _is_opposite(split, answer, numbers.n_tests):
        return Judgement("opposite", True, p_value, column, "opposite for some")
    # The two slopes must differ as they are quoted, and not only as they were tested.
    apart = abs(split.inside.estimate - split.outside.estimate)
    least = max(
        SHARE_THAT_MATTERS * abs(answer.estimate), np.hypot(split.inside.std_error, split.outside.std_error)
    )
    if abs(split.difference) < matters or not apart > least:
        return Judgement("small", True, p_value, column)
    return Judgement("varies", True, p_value, column, "varies")


def is_average_rare(split: Split, answer: Slope) -> bool:
    """Whether the average would mislead as a headline: it could be chance, or most rows have next to no slope."""
    most, fewer = sorted((split.inside, split.outside), key=lambda slope: -slope.n_cases)
    return not is_credible(answer) or abs(most.estimate) < NEXT_TO_NONE / 2 * abs(fewer.estimate)


def lies_outside(answer: Slope, slopes: tuple[float, float]) -> bool:
    """Whether the slope of all rows lies beyond both of two groups', by more than rounding would hide."""
    beyond = max(min(slopes) - answer.estimate, answer.estimate - max(slopes))
    return beyond > 0.01 * abs(answer.estimate)


def is_minor_beside(gain: float, bend: Bend) -> bool:
    """A difference between groups is told second if a bend that matters explains more of the outcome."""
    return gain < bend.gain


def judge_units(numbers: Units, column: str, matters: float) -> Judgement:
    if numbers.p_value > ALPHAS["units"]:
        return Judgement("none", p_value=numbers.p_value)
    if numbers.difference < matters:
        return Judgement("small", True, numbers.p_value, column)
    return Judgement("varies", True, numbers.p_value, column, "varies")


# --- Hidden groups

# DoGR needs this many cases, and more than the second only cost time.
LEAST_CASES_FOR_HIDDEN, CASES_FOR_HIDDEN = 30, 3_000
# Separate lines must leave this many times less unexplained than one curve does.
CLEAR_GAIN = 1.5
# The level at which DoGR itself claims a group's slope.
GROUP_SLOPE_ALPHA = 0.01


def is_one_curve(separate_loss: float, unbroken_loss: float, neighbour_loss: float) -> bool:
    return unbroken_loss < CLEAR_GAIN * separate_loss or CLEAR_GAIN * neighbour_loss < separate_loss


def judge_hidden(numbers: Hidden, answer: Slope, matters: float, named: Sequence[str]) -> Judgement:
    """`matters` is in the slope's own units. `named` are the columns by which other checks reach a verdict."""
    groups, p_value = numbers.groups, numbers.p_value
    if groups is None:
        return Judgement("none", p_value=p_value)
    if groups.matching or groups.is_one_curve:
        return Judgement("recorded" if groups.matching else "one curve", p_value=p_value)
    estimates = np.array([slope.estimate for slope in groups.slopes if slope.is_known])
    found = "varies" if groups.slopes_differ and np.ptp(estimates) > matters else ""
    clear = [slope.estimate for slope in groups.slopes if slope.p_value * len(estimates) < GROUP_SLOPE_ALPHA]
    if found and clear and min(clear) < 0 < max(clear):
        found = "opposite for some"
    if groups.has_reversal:
        found = "reverses" if (estimates * answer.estimate < 0).all() else "opposite for some"
    if found and named:
        return Judgement("repeats", p_value=p_value)
    return Judgement("differ" if found else "alike", True, p_value, verdict=found)
