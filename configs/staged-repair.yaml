# Two components in series and one repairer who takes time to change jobs: the first example of
# Katehakis and Johri. See docs/models/staged-repair.md.
model: staged_repair
parameters:
  components:
    first: {failure_rate: 1, stages: 2, stage_rate: 3}
    second: {failure_rate: 2, stages: 2, stage_rate: 4}
  move_rate: 20            # leaving an unfinished job takes 1/20 on average
  find_thresholds: false   # true finds the move rates at which the policy changes
