"""Event logs, result files, recordings, the report and the terminal screen.

Those that follow a stream of samples implement `base.Output`. One stream can feed many outputs.
"""
