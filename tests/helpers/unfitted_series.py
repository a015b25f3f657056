"""Series that leave no noise to fit, and real noise: the difference of two model members."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter
from scipy.stats import norm

import msx
from tests.helpers.noise import ar_noise


def cut_off(rng, n_time, runs, coefficient, share):
    """(time, run) AR(1) noise of unit variance, with about this share of it raised to a floor."""
    noise = ar_noise(rng, n_time, runs, coefficient) * np.sqrt(1 - coefficient**2)
    return np.maximum(noise - norm.ppf(share), 0)


def emerging_counts(rng, n_time, runs, share):
    """Counts that are nearly always zero for this share of the record, and then grow."""
    u = np.arange(1, n_time + 1)[:, None] / n_time
    return rng.poisson(0.05 + 20 * np.maximum(u - share, 0), (n_time, runs)).astype(float)


def daily(values):
    """(time, run) values on days from 2001."""
    return xr.DataArray(values, {"time": xr.date_range("2001", periods=len(values))}, ("time", "x"))


def snowmelt_rivers(rng, runs):
    """Ten years of daily flow: a flood of varying date and size, and rain, through two stores."""
    year, day = np.divmod(np.arange(365 + 3652), 365.25)
    peak, size = rng.standard_normal((2, 11, runs))[:, year.astype(int)]
    melt = 30 * np.exp(0.4 * size - 0.5 * ((day[:, None] - 120 - 12 * peak) / 10) ** 2)
    rain = rng.exponential(2, melt.shape) * (rng.random(melt.shape) < 0.2)
    return daily(lfilter([0.01], [1, -1.8, 0.81], melt + rain, axis=0)[365:])


def one_noisy_season(rng, runs):
    """Ten years of daily AR(1) 0.8 noise that is twenty times as large for fifty days a year."""
    loud = np.abs(np.arange(3652) % 365.25 - 130) < 25
    return daily(ar_noise(rng, 3652, runs, 0.8) * np.where(loud, 20, 1)[:, None])


def lost_ice(folder):
    """(year, cell): the cells that fall from over 50% of ice to under 5%."""
    with xr.open_dataset(folder / "siconc_1pctCO2.nc", decode_times=False) as data:
        ice = data.siconc.to_numpy().reshape(len(data.siconc), -1)
    return ice[:, (ice[:20].mean(axis=0) > 50) & (ice[-20:].mean(axis=0) < 5)]


def annual_difference(folder):
    """(year, cell): 110 years of the two members of PCM."""
    members = [folder / f"TREFHT.B06.{k}.nc" for k in (57, 59)]
    first, second = (xr.load_dataset(each, decode_times=False).TREFHT.values for each in members)
    return (first.astype(float) - second).reshape(len(first), -1)


def monthly_difference(folder):
    """86 years of the two members of IPSL-CM6A-LR."""
    members = [folder / f"tas_mon_IPSL-CM6A-LR_ssp585_r{k}i1p1f1_g025.nc" for k in (1, 2)]
    first, second = (xr.load_dataset(each).tas.astype(float) for each in members)
    return first - second


def annual_differences(folder):
    """(year, cell) for each of the two models."""
    ipsl = monthly_difference(folder).coarsen(time=12).mean().to_numpy()
    return {"PCM": annual_difference(folder), "IPSL-CM6A-LR": ipsl.reshape(len(ipsl), -1)}


def stretches(values, length):
    """All the whole stretches of a (time, cell) matrix that do not overlap, side by side."""
    return np.hstack(np.split(values[: len(values) // length * length], len(values) // length))


def anomaly_rates(difference, years, method):
    """Over stretches that overlap by half: false alarms, maps with a discovery, and power."""
    rise = 3 * np.sqrt(15 / years) * difference.coarsen(time=12).mean().std("time")
    line, rates = rise * xr.DataArray(np.linspace(0, 1, 12 * years), dims="time"), []
    for start in range(0, difference.sizes["time"] // 12 - years + 1, max(years // 2, 3)):
        noise = difference.isel(time=slice(12 * start, 12 * (start + years)))
        null, other = (
            getattr(each.mstrend, method)(seasonal="anomalies") for each in (noise, noise + line)
        )
        discovery = msx.fdr(null.p_value).significant.any()
        rates.append([null.significant.mean(), discovery, other.significant.mean()])
    return np.array(rates, float).mean(axis=0)
