"""All package metadata comes from settings.ini."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

here = Path(__file__).parent
ini = ConfigParser(interpolation=None, default_section="")
ini.read_string((here / "settings.ini").read_text(encoding="utf-8"))
settings, extras = ini["DEFAULT"], ini["extras"]
package = settings["lib_path"]


def requirements(extra):
    """The packages of one extra, with each `@name` replaced by those of that extra."""
    groups = [requirements(w[1:]) if w.startswith("@") else [w] for w in extras[extra].split()]
    return [requirement for group in groups for requirement in group]


setup(
    name=settings["lib_name"],
    version=settings["version"],
    description=settings["description"],
    long_description=(here / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license=settings["license"],
    python_requires=">=" + settings["min_python"],
    packages=find_packages(include=[package, f"{package}.*"]),
    package_data={package: ["py.typed"]},
    install_requires=settings["requirements"].split(),
    extras_require={extra: requirements(extra) for extra in extras},
    entry_points={
        "console_scripts": settings["console_scripts"].split(),
        "nbdev": [f"{package}={package}._modidx:d"],
    },
)
