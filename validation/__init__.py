"""The tool against plain EPANET on whole folders of models: `python -m validation [FOLDER ...]`."""
