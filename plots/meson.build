# The copies let the program find these beside itself in the build folder.
foreach name : ['style.gp', 'curves.gp', 'heatmap.gp', 'images.gp', 'style.tex', 'report.css', 'report.js']
  configure_file(input: name, output: name, copy: true, install_dir: data_folder / 'plots')
endforeach
