"""The common options turned into limits, and into edits of the model."""
