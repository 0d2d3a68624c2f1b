"""How a long run is carried out: its threads, its progress bar, and executors."""
