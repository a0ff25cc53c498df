"""What a run spends: its cores and threads, and its time, both modelled and measured."""
