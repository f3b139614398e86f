"""The PhysioNet replayer: fetches records, and plays them in real time."""
