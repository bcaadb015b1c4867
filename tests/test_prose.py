import numpy as np

from latentcore import prose


def test_long_labels_are_told_apart_by_what_differs():
    labels = [f"The regional office of the {place} division, all staff" for place in ("north", "south")]
    assert prose.shorten_apart([*labels, "HQ", labels[0]], 20) == ["…north…", "…south…", "HQ", "…north…"]


def test_different_labels_never_get_one_short_form():
    rng = np.random.default_rng(0)
    for _ in range(200):
        labels = [
            "x" * 20 + "".join(rng.choice(list("ab "), 3)) + rng.choice(["y" * 20, ""]) for _ in range(8)
        ]
        short = prose.shorten_apart(labels, 14)
        assert len(set(short)) == len(set(labels))
        assert max(map(len, short)) <= 14


def test_only_names_that_start_alike_are_cut_for_pickers():
    questions = [f"How satisfied were you with the {what} today?" for what in ("food", "staff")]
    assert prose.differing_early([*questions, "age"]) == dict(
        zip(questions, ["…food…", "…staff…"], strict=True)
    )
