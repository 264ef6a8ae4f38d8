"""From scored schedules to what a person should be told."""
