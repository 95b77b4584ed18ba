"""size-pipes: commercial diameters and materials, for least cost or least leakage."""
