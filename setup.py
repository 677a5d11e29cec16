"""Installs the top-level ``exported_models`` folder inside the package; the rest is in setup.cfg."""

from setuptools import find_namespace_packages, setup

setup(
    packages=[
        *find_namespace_packages(include=["arrhythmia_zoo*"], exclude=["*__pycache__"]),
        "arrhythmia_zoo.exported_models",
    ],
    package_dir={"": ".", "arrhythmia_zoo.exported_models": "exported_models"},
)
