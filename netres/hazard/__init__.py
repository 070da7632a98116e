"""From a hazard to damage: footprints, fragility curves, scenarios and draws."""
