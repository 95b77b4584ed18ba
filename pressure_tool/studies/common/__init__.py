"""What every study needs: its options, its scenario, its design file and its result."""
