"""Results in, Plotly figures and findings in words out. No Streamlit, so notebooks can use them."""
