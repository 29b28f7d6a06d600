"""The paper's simulation, as ``ci simulate`` shows and saves it."""
