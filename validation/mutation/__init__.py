"""Small faults planted one at a time, to see whether the tests notice: `python -m validation.mutation [NAME ...]`."""
