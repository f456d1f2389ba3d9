adapter_sources = files('mac.c', 'masters.c', 'win32.c')
