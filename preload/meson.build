subdir('malloc')
if not get_option('tools').disabled()
  subdir('recorder')
endif
