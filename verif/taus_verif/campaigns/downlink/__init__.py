"""The deep-space downlink's campaigns: its ranging, its timing against the bound, its bias and figure 3."""
