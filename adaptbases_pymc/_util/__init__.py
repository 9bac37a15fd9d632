"""Small shared parts: memory, threads, processes, the compiler's helpers and summary statistics."""
