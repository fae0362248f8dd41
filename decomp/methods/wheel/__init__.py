"""The only package that imports mpi-sppy. Its tests hold the contract of each private name used."""

from decomp.methods.wheel.quiet import import_quietly

import_quietly()
