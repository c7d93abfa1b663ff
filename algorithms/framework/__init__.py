"""What every tool stands on: its parameters, a run's inputs and outputs, and staging."""
