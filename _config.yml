# Jupyter Book's settings. Build with `make book` or `jupyter-book build .`.
title: Tailbook
author: the Tailbook contributors
only_build_toc_files: true

# The extension in book/_ext runs the chapters instead: two at a time, with {eval} also in
# formulas and captions, and without the cells that are only for students.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false

html:
  home_page_in_navbar: true
  extra_footer: >-
    <p>Text under CC BY 4.0, code under the MIT licence.
    <a href="notebooks/tailbook-notebooks.zip" download>Student notebooks (zip)</a><!--pdf--></p>

bibtex_bibfiles: [references.bib]

sphinx:
  recursive_update: true
  local_extensions:
    bookbuild.extension: book/_ext
  config:
    # In full, to leave out Jupyter Book's live-code and comment extensions, which call other hosts.
    extensions:
      - sphinx_togglebutton
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_external_toc
      - sphinx_design
      - sphinx_book_theme
      - sphinx.ext.autodoc
      - sphinx.ext.autosummary
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - sphinx-mathjax-offline
      - sphinx_proof
      - sphinx_exercise
      - sphinxcontrib.bibtex
      - bookbuild.extension
    project: Tailbook
    language: en
    html_copy_source: false
    html_show_copyright: false
    html_use_index: false
    html_domain_indices: false
    html_context:
      default_mode: auto
    html_theme_options:
      navbar_persistent: []  # else there are two search boxes, and no menu on a phone
      use_download_button: false  # it would offer the raw source; each page links to its notebooks
      use_fullscreen_button: false
      footer_content_items: [extra-footer.html]
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: a11y-high-contrast-dark
    numfig_format:
      figure: Figure %s
    math_eqref_format: "({number})"
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    copybutton_exclude: .linenos, .gp, .go
    bibtex_default_style: surname_first
    bibtex_reference_style: author_year_in_parentheses
    default_role: code
    autodoc_typehints: none
    autodoc_member_order: bysource
    autosummary_generate: false
    napoleon_google_docstring: false
    napoleon_custom_sections: [[Attributes, params_style]]  # else `n, k : int` reads as a shape
    napoleon_use_param: false  # else `a, b, c` repeats its sentence for each name
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
