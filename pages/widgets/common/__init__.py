"""What every part uses: escaping, the runner, loading, and Streamlit's private parts."""
