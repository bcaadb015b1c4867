"""Each page that predicts: a typed row, a second table, and both again from a project."""

import io

import pandas as pd
import pytest

pytestmark = pytest.mark.browser
NEW = b"bill_length_mm,age,sex,class\n40,30,female,1st\n90,30,male,crew\n"


@pytest.mark.parametrize(
    ("path", "sample", "action", "outcome", "column", "doubt"),
    [
        ("hidden_groups", "penguins", "", "", "bill_length_mm", "bill_length_mm is above any in the data"),
        ("regression", "titanic", "", "", "age", "has not seen 'crew' in class"),
        ("flexible_model", "titanic", "Fit the model", "survived", "age", "has not seen 'crew' in class"),
    ],
)
def test_predicting(visit, path, sample, action, outcome, column, doubt):
    visitor = visit("regression" if action else path).sample(sample)
    if action:
        visitor.go("Flexible model").add_choice("Predictors", "age").add_choice("Predictors", "class")
        assert "in log odds" in visitor.choose("Outcome", outcome).press(action).text
    assert visitor.overlapping_labels() == []
    before = visitor.tab("Predict").page.locator(".st-key-prediction").inner_text()
    assert "is predicted to be" in before and "above any" not in visitor.text
    assert (". The row is likeliest in group" in before) == (path == "hidden_groups")
    assert "is above any in the data" in visitor.fill(column, 150).text and before not in visitor.text
    box = visitor.page.locator("[class*=to-predict] input[type=file]")
    visitor.act(
        lambda: box.set_input_files({"name": "few.csv", "mimeType": "text/csv", "buffer": b"a,b\n1,2\n"})
    )
    assert "The rows to predict lack" in visitor.text
    visitor.act(lambda: box.set_input_files({"name": "new.csv", "mimeType": "text/csv", "buffer": NEW}))
    assert doubt in visitor.text
    saved = visitor.download("The table with predictions (CSV)")
    first = pd.read_csv(io.BytesIO(saved)).iloc[0]
    assert first["prediction_low"] < first["prediction"] < first["prediction_high"]
    assert ("group" in first) == (path == "hidden_groups")
    project = visitor.go("Report").download("Save the project")
    again = visit().upload(project, "work.latentcore").open(path)
    assert again.tab("Predict").download("The table with predictions (CSV)") == saved


def test_uploaded_rows_stay_until_they_are_removed(visit):
    visitor = visit("regression").sample("titanic").tab("Predict")
    box = visitor.page.locator("[class*=to-predict]")

    def upload(name):
        file = {"name": name, "mimeType": "text/csv", "buffer": NEW}
        return visitor.act(lambda: box.locator("input[type=file]").set_input_files(file))

    upload("first.csv").go("Report").go("Regression").page.get_by_role("tab", name="Predict").click()
    visitor.page.get_by_text("first.csv: 2 rows").wait_for()
    assert "second.csv: 2 rows" in upload("second.csv").text
    assert ": 2 rows" not in visitor.act(box.get_by_test_id("stFileChip").get_by_role("button").click).text
