"""What travels with a clip besides its tracks: carry it over, and name what did not arrive."""
