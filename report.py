"""Build the tables, figures and index.html from the MLflow store: `python report.py output_dir=out`."""

from stnrsfm.cli.report import main

if __name__ == "__main__":
    main()
