"""For each kind of study its findings and figures, as one report for the page, the shell and a notebook."""
