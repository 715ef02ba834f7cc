format: jb-book
root: index
parts:
  - caption: Start
    chapters:
      - file: opening
  - caption: Samples
    numbered: 1
    chapters:
      - file: first
  - caption: More samples
    numbered: 1
    chapters:
      - file: second
  - caption: Reference
    chapters:
      - file: glossary
      - file: ../../../book/bibliography
      - file: book-index
