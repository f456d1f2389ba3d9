subdir('malloc')
if tools_found
  subdir('recorder')
endif
