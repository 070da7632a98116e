"""The study file: its schema, and loading it into a network, components and a crew."""
