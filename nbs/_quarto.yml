project:
  type: website
  output-dir: _docs

format:
  html:
    theme: default
    css: styles.css
    toc: true
    html-math-method: mathml
    code-overflow: scroll
    grid:
      body-width: 960px
      margin-width: 200px
    tbl-colwidths: false
    code-summary: Imports

website:
  title: stochsf
  search: true
  page-navigation: true
  navbar:
    background: dark
    left:
      - {text: Tutorial, href: 00_tutorial.ipynb}
      - {text: The book, href: 01_problem.ipynb}
      - {text: Results, href: 22_results.ipynb}
      - {text: API, href: 25_reference.ipynb}
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - {text: Home, href: index.ipynb}
      - 00_tutorial.ipynb
      - section: The paper
        contents: "0[1-9]_*.ipynb"
      - section: Beyond the paper
        contents: [auto: "1[0-9]_*.ipynb", auto: "2[0-2]_*.ipynb"]
      - section: Manual
        contents: "2[3-6]_*.ipynb"
      - section: Inside the model
        contents: [auto: "2[7-9]_*.ipynb", auto: "3[0-9]_*.ipynb"]
      - section: Inside the solvers
        contents: "4[0-9]_*.ipynb"
      - section: Readers and writers
        contents: "[56][0-9]_*.ipynb"
      - section: Compiled kernels
        contents: "[78][0-9]_*.ipynb"
      - section: Pictures and commands
        contents: "9[0-9]_*.ipynb"
