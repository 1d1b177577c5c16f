"""What any long computation needs. Nothing here knows any genetics.

:mod:`.runner` shares a job among workers, :mod:`.store` keeps its checkpoint, and :mod:`.progress`
shows how far it is. :mod:`.seeds` derives its seeds, :mod:`.signals` stops it safely, and
:mod:`.compiling` compiles and caches the kernels.
"""
