"""Child processes with time and memory limits, a pool of them, and a progress bar."""
