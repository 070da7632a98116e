"""One module per published model: each turns its parameters into a problem for `mdp`."""
