"""Apart from the package's top, which would make an import circle of every module that names it."""

__version__ = "0.3.0"
