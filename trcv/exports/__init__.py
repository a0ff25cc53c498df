"""Results as files to keep: CSV, an HTML report, and the Python lines that repeat them."""
