"""What runs in the browser beside Streamlit's own code, and how it gets there."""
