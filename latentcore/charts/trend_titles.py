"""What each chart of a checked trend shows, in a few words."""

from latentcore import prose
from latentcore.trend import TrendResult


def direction(result: TrendResult, is_crude: bool = False) -> str:
    """Which way the trend goes, like for like or with nothing held equal."""
    voice, slope = result.voice, result.slopes[is_crude]
    low, high = slope.interval
    if not low * high > 0:
        told = f"{voice.subject} does not clearly {'differ by' if voice.levels else 'change with'} {voice.predictor}"
    elif voice.levels:
        told = f"{voice.subject} is {'lower' if low < 0 else 'higher'} where {voice.predictor} is {voice.levels[1]}"
    else:
        told = f"{voice.subject} {'falls' if low < 0 else 'rises'} with {voice.predictor}"
    return f"{'Overall' if is_crude else 'Like for like'}, {told}" if voice.is_adjusted else told


def of_verdict(result: TrendResult) -> str:
    noun, check, evidence = result.voice.noun, result.deciding_check, result.evidence
    column = prose.name(evidence.title or (result.checks.loc[check, "column"] if check else ""))
    if check == "confounding":
        where = f"At the same {column}" if evidence.is_crude else "Like for like"
        return f"{where}, the {noun} {'reverses' if result.verdict == 'reverses' else 'fades'}"
    return {
        "few rows": f"The marked rows decide the {noun}",
        "bend": "The trend is a curve, not a line",
        "subgroup": f"The {noun} depends on {column}",
        "units": f"Each {column} has a {noun} of its own",
        "hidden groups": "The trend differs between hidden groups",
    }.get(check) or direction(result)


def of_groups(result: TrendResult) -> str:
    subgroup, measure = result.checks.loc["subgroup"], result.voice.measure
    if subgroup["found"]:
        return f"The {measure} differs most by {prose.name(subgroup['column'])}"
    return f"No column clearly changes the {measure}"
