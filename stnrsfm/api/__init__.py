"""`reconstruct`, `evaluate` and `learn_model`, with their checks. Import them from `stnrsfm`."""
