# Every .ini file here ships. The copies let the program find them beside itself in the build folder.
custom_target('experiments', output: 'copied', build_by_default: true, build_always_stale: true,
              command: ['sh', '-c', 'cp -u "$1"/*.ini "$2"', 'sh', meson.current_source_dir(), '@OUTDIR@'])
install_subdir(meson.current_source_dir(), install_dir: data_folder / 'experiments', strip_directory: true,
               exclude_files: 'meson.build')
