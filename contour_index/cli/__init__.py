"""The command line: one thin module per command, importing its library calls only when it runs."""
