all_headers = [public_headers, include_directories('.')]

configure_file(output: 'config.h', configuration: {
  'FLAGBENCH_VERSION': '"@0@"'.format(meson.project_version()),
  'FLAGBENCH_DATA_FOLDER': '"@0@"'.format(get_option('prefix') / data_folder),
})
version_header = vcs_tag(input: 'version.h.in', output: 'version.h', command: [find_program('../scripts/commit')])

core = files(
  'base/arena.c', 'base/digest.c', 'base/error.c', 'base/files.c', 'base/process.c', 'base/quote.c',
  'base/sweep_text.c', 'base/system.c', 'base/table.c', 'base/text.c',
  'linalg/cholesky.c', 'linalg/equilibrate.c', 'linalg/kkt.c', 'linalg/kkt_dense.c', 'linalg/kkt_normal.c',
  'linalg/kkt_sparse.c', 'linalg/matrix.c', 'linalg/pass.c', 'linalg/pipeline.c', 'linalg/spectrum.c',
  'linalg/symmetric.c', 'linalg/triplets.c', 'linalg/vector.c',
  'formats/csv.c', 'formats/image.c', 'formats/matrix_file.c', 'formats/mps.c', 'formats/name_table.c',
  'formats/samples.c', 'formats/text_file.c',
  'solvers/active_set.c', 'solvers/denoising.c', 'solvers/dual_newton.c', 'solvers/fourier.c',
  'solvers/interior_point.c', 'solvers/newton.c', 'solvers/pencil.c', 'solvers/qp.c', 'solvers/reference.c',
  'solvers/spectral.c', 'solvers/subproblem.c',
  'model/driver.c', 'model/history.c', 'model/instance.c', 'model/iterate.c', 'model/measure.c', 'model/probe.c',
  'model/registry.c', 'model/saddle.c', 'model/setup.c', 'model/step.c', 'model/structure.c',
  'experiment/document.c', 'experiment/experiment.c', 'experiment/expression.c', 'experiment/figure_spec.c',
  'experiment/resolve.c', 'experiment/setting.c', 'experiment/sweep.c',
  'store/catalog.c', 'store/database.c', 'store/merge.c', 'store/results.c', 'store/schema.c',
  'verify/rate.c', 'verify/verdict.c', 'verify/verify.c',
  'runner/announce.c', 'runner/pool.c', 'runner/runner.c', 'runner/seats.c', 'runner/state.c', 'runner/survey.c',
  'runner/worker.c',
  'report/costs.c', 'report/curves.c', 'report/export.c', 'report/figure.c', 'report/gallery.c', 'report/gnuplot.c',
  'report/heatmap.c', 'report/html.c', 'report/images.c', 'report/profile.c', 'report/publish.c', 'report/success.c',
  'report/summary.c',
  'cli/arguments.c', 'cli/catalogue.c', 'cli/dry_run.c', 'cli/progress.c', 'cli/read.c', 'cli/run.c', 'cli/submit.c',
)

core_objects = static_library('core', core, version_header, include_directories: all_headers, dependencies: libraries,
                              gnu_symbol_visibility: 'hidden')
