"""The simulation study of MacDonald and Lee, rerun. `python -m benchmarks.study` writes docs/study.md."""
