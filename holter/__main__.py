from holter.cli import run_process

run_process()
