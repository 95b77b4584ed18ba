"""The one reader of users' CSV and xlsx files."""
