# The copies let the program find these beside itself in the build folder.
foreach name : [
  'errata.ini', 'flag.ini', 'hard.ini', 'maros-meszaros.ini', 'prediction-correction.ini', 'qp.ini', 'rates.ini',
  'svm.ini', 'tv.ini', 'xu-fig1.ini', 'xu-fig2.ini', 'xu-fig3.ini', 'xu-fig4.ini', 'xu-fig5.ini', 'xu-fig6.ini',
]
  configure_file(input: name, output: name, copy: true, install_dir: data_folder / 'experiments')
endforeach
