"""Run the benchmarks and print their tables: python -m benchmarks [PART ...]."""

import argparse
from importlib import import_module

VALIDATION = (
    "scoreboard",
    "ablation",
    "real_noise",
    "calibration",
    "unfitted",
    "rates",
    "adjusted",
    "partial_years",
    "kv2019",
    "comparison",
    "wz2007",
    "wz2007_gaps",
    "jumps",
    "pvd2011",
    "spectral_bound",
)
PARTS = {"speed": ["speed"], "waiting": ["waiting"], "memory": ["memory"]}
PARTS |= {name: [f"validation.{name}"] for name in VALIDATION}
PARTS["validation"] = [f"validation.{name}" for name in VALIDATION]


def main() -> None:
    """Run the parts named on the command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"from {', '.join(PARTS)}; by default speed")
    parts = parser.parse_args().parts or ["speed"]
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    for module in (module for part in parts for module in PARTS[part]):
        print(f"## {module}\n", flush=True)
        import_module(f"benchmarks.{module}").main()


if __name__ == "__main__":
    main()
