"""The formula language: text to SymPy, and on to LaTeX or numbers."""
