project:
  type: website
  output-dir: _site

website:
  title: casecontrol
  search: true
  page-navigation: true
  navbar:
    background: primary
    left:
      - text: Getting started
        href: guide/getting_started.ipynb
      - text: Which method?
        href: guide/which_method.ipynb
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - index.ipynb
      - section: Guide
        contents:
          - guide/getting_started.ipynb
          - guide/which_method.ipynb
          - command.ipynb
          - datasets.ipynb
          - guide/validation.ipynb
          - guide/performance.ipynb
      - section: Examples
        contents:
          - examples/nhanes.ipynb
          - examples/esoph.ipynb
          - examples/blood_pressure.ipynb
      - section: Functions
        contents:
          - secondary/regression.ipynb
          - secondary/results.ipynb
          - secondary/quantile_regression.ipynb
          - secondary/quantile_results.ipynb
          - secondary/compare.ipynb
          - secondary/sensitivity.ipynb
          - secondary/means.ipynb
      - section: Methods for means
        contents:
          - secondary/sample.ipynb
          - secondary/baselines.ipynb
          - secondary/efficient.ipynb
          - secondary/instruments.ipynb
          - secondary/working.ipynb
          - secondary/kernel.ipynb
          - secondary/index_smoother.ipynb
          - secondary/prevalence.ipynb
          - secondary/homoscedastic.ipynb
          - secondary/likelihood.ipynb
          - secondary/adaptive.ipynb
      - section: Methods for quantiles
        contents:
          - secondary/quantile_baselines.ipynb
          - secondary/quantile.ipynb
          - secondary/sico.ipynb
      - section: Checking a fit
        contents:
          - secondary/checks.ipynb
          - secondary/diagnostics.ipynb
          - secondary/score_tests.ipynb
          - secondary/identification.ipynb
      - section: Simulation
        contents:
          - simulation/designs.ipynb
          - simulation/papers.ipynb
          - simulation/bounds.ipynb
          - simulation/runner.ipynb
      - section: Replication
        contents:
          - replication/ma_carroll.ipynb
          - replication/wei.ipynb
          - replication/liang_index.ipynb
          - replication/liang_quantile.ipynb
          - replication/smoothers.ipynb
          - replication/extensions.ipynb
      - section: Internals
        contents:
          - core/errors.ipynb
          - core/files.ipynb
          - core/frames.ipynb
          - core/sampling.ipynb
          - core/arrays.ipynb
          - core/linear.ipynb
          - core/solve.ipynb
          - core/logistic.ipynb
          - core/quantiles.ipynb
          - core/variance.ipynb
          - core/smooth.ipynb
          - core/laws.ipynb
          - core/parallel.ipynb
          - core/resample.ipynb
          - core/results.ipynb
          - core/tables.ipynb
          - core/plots.ipynb
          - secondary/prepare.ipynb
          - secondary/polynomial.ipynb
          - secondary/methods.ipynb
          - secondary/quantile_methods.ipynb
          - secondary/diagnostic_plots.ipynb

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
