"""The worker: takes jobs from the RQ queue and runs the library on them."""
