"""What is not known yet: lengths learnt from history, simulated afternoons, and replayed days."""
