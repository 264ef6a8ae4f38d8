"""All wording and layout: sentences, the terminal, HTML, plots and reports."""
