"""Logger and SCADA files as series tied to the model. Start at `reader.read_readings`."""
