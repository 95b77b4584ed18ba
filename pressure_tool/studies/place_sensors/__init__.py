"""place-sensors: where the next pressure loggers should go."""
