"""The Markov chain, one move to a file. A move takes a state and a random generator, and reports statistics."""
