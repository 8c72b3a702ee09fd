"""The parts of a manuscript: tables, numbers, methods, references and a flow diagram."""
