"""The commands `stnrsfm-run` and `stnrsfm-report`, which join the harness and the report."""
