"""Six problem sets and a project for nbgrader, whose numbers and data depend on a secret seed.

Each sheet is a Markdown file here: a title, then a problem under each ``##`` heading, which may end
in its worth, as in ``(20 points)``. A problem has

- its question, in which ``@name`` stands for a drawn number;
- after ``**Notes.**``, what only the marker sees;
- blocks of Python, each named after the word ``python``:

``draw``
    sets the numbers, with ``pick(low, high, decimals)`` or ``rng``, and may set ``files``, which
    maps the names of CSV files to tables, and a relative ``tolerance``. Under the sheet's title, it
    sets numbers that all the problems share.
``solution``
    sees only those files and the numbers in the question and under the title. Its last line names
    the answers.
``mistake``
    follows the solution, and spoils an answer as the notes describe.
``verify``
    follows the solution, and asserts that another method agrees with it.
``model``
    stands alone, and computes what the notes of a written problem quote.

A problem with no solution is answered in words, and may quote numbers of the one before it.
"""
