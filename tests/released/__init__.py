"""What each release promised, and files that it wrote. `record` makes a release's folder, which then never changes."""
