"""Run the code of the tutorial and the gallery, and keep the pictures that it draws."""

import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib

DOCS = Path(__file__).resolve().parent

matplotlib.use("agg")
for page in DOCS / "tutorial.md", *sorted(DOCS.glob("gallery/*.md")):
    print(f"== {page.name}")
    blocks = re.findall(r"^```python\n(.*?)^```$", page.read_text("utf-8"), re.M | re.S)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec("\n".join(blocks), {})
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "images")
