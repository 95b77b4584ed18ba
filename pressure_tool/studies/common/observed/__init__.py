"""What studies of logged readings share: the model as it was run at their times, and the checks on them."""
