"""Run one method on one dataset, or a sweep: `python run.py dataset=dance_yoga method=ours`."""

from stnrsfm.cli.run import main

if __name__ == "__main__":
    main()
