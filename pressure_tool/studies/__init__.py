"""One package per subcommand: typed options in, a frozen result out."""
