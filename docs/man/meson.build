install_man('hmalloc.3', 'petal.3')
if tools_found
  install_man('petal.1')
endif
