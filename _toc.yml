format: jb-book
root: book/index
parts:
  - caption: Start
    chapters:
      - file: book/tour
  - caption: Tail dependence
    numbered: 1
    chapters:
      - file: book/univariate
      - file: book/joint-extremes
      - file: book/models
      - file: book/nonparametric
      - file: book/least-squares
      - file: book/peaks
  - caption: The boundary
    numbered: 1
    chapters:
      - file: book/boundary
      - file: book/cones
      - file: book/tests
  - caption: Simulation studies
    numbered: 1
    chapters:
      - file: book/study-brown-resnick
      - file: book/study-max-linear
      - file: book/study-factors
      - file: book/calibration
      - file: book/real-data
      - file: book/clusters
      - file: book/choosing-factors
      - file: book/fading
  - caption: Applications
    numbered: 1
    chapters:
      - file: book/stocks
      - file: book/wind
  - caption: Going on
    numbered: 1
    chapters:
      - file: book/own-data
      - file: book/own-model
  - caption: Reference
    chapters:
      - file: book/teaching
      - file: book/notation
      - file: book/glossary
      - file: book/api
      - file: book/limits
      - file: book/validation
      - file: book/performance
      - file: book/paper
      - file: book/differences
      - file: book/bibliography
      - file: book/book-index
