"""One camera over time: its memory, the fusion of its frames, and its health."""
