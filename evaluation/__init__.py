"""What the tests and the benchmarks share: synthetic pictures of known outline, and cases of known value."""
