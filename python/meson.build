# The copies let the program find these beside itself in the build folder.
configure_file(input: 'host.py', output: 'host.py', copy: true, install_dir: data_folder / 'python')
subdir('flagbench')
