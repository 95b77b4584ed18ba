"""site-pat: surplus pressure recovered as electricity, with pumps as turbines."""
