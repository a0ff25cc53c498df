"""The Your SDE page: its draft, its form and its preview."""
