"""What a flight shows: drift, approaches and passive safety."""
