"""Work on files where they lie: walking, naming, the ledger, arrivals and the process pool."""
