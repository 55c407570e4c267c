"""The closed loop of guidance, control and actuation, flown for many cases at once."""
