"""The papers' tables, figures and claims, and the page that gathers them."""
