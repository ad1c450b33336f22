"""The choices behind a forward-adaptive channel: its blocks, their taps, and their codes."""
