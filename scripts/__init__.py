"""The benchmarks behind the documentation."""
