"""calibrate: the model fitted to logged readings, and scored on readings that the fit has not seen."""
