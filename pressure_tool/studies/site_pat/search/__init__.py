"""The searches for turbines and their settings."""
