"""What the command line uses to start nodes and to watch them."""
