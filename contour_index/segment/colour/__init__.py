"""What is dead, by Fisher LDA, and where its training pixels come from."""
