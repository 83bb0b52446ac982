"""The values that the sliders stop at."""

RISKS = [0.002, *(step / 200 for step in range(1, 20)), *(step / 100 for step in range(10, 100))]
FACTORS = [1.3, 1.4, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50, 100]
SPANS = [*(step / 2 for step in range(1, 20)), *range(10, 20), *range(20, 51, 5)]
SHARES = [step / 20 for step in range(21)]
RATIOS = [step / 20 for step in range(4, 41)]


def factor_text(factor: float) -> str:
    return f"×{factor:,.3g}" if factor < 999 else "over ×1,000"
