"""The reproduction of the paper: its injections, tables, figures and claims."""
