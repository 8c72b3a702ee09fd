"""Reruns of three ICU alarm studies, and better models. Research software only."""
