"""What the release, commit 02fbb1a, promises. `make.py` recorded it, and `tests/project/test_released.py` checks it."""
