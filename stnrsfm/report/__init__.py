"""Tables, statistics, figures and the HTML page. The report reads cells, and knows neither Hydra nor MLflow."""
