"""From a config to a job, and what identifies a job: its settings, its data and its code."""
