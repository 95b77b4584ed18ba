"""emergency-connect: keeping a zone supplied while its source is out."""
