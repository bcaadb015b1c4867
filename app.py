"""The dashboard: `streamlit run app.py`."""

from pages.widgets.hosting import navigation

navigation.run()
