"""Markdown tables, printed a row at a time."""


class Table:
    def __init__(self, *headings: str) -> None:
        self.row(*headings)
        self.row(*["---"] * len(headings))

    def row(self, *cells: object) -> None:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
