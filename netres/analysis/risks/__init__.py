"""The tables of `risk`, each from the events of a study and their restorations."""
