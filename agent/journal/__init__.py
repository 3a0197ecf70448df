"""What the daemon keeps on disk: episodes, time in each state, and learned baselines."""
