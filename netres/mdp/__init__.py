"""Component state machines and solvers. Knows costs and states, never networks or files."""
