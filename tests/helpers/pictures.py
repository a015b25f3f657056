"""Read what a picture shows."""

import io

import matplotlib.pyplot as plt
import numpy as np


def colours_at(ax, *places, shift=(0, 0)):
    """The rendered colours at these longitudes and latitudes, `shift` pixels away."""
    buffer = io.BytesIO()
    ax.figure.savefig(buffer, format="png")
    buffer.seek(0)
    image = plt.imread(buffer)[::-1, :, :3]
    pixels = ax.transData.transform([((x + 180) % 360 - 180, y) for x, y in places]) + shift
    return np.array([image[int(y), int(x)] for x, y in pixels])


def dots(ax):
    (found,) = (each for each in ax.collections if each.get_gid() == "stipple")
    return {(x % 360, y) for x, y in found.get_offsets().tolist()}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
