"""`mwbench deembed`: calibrate from files, and correct files."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mwbench.cli.console import JsonOption, note, print_json, progress_bar, warn
from mwbench.core.errors import InputError

if TYPE_CHECKING:
    from mwbench.calibration import Calibration

_WORKERS = 2  # enough to keep the process that corrects and writes busy


def register(app: typer.Typer) -> None:
    app.command()(deembed)


def deembed(
    kit: Annotated[Path, typer.Argument(metavar="KIT.toml", help="A kit, or a saved calibration.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Raw sweeps, or folders of them. None: only judge the kit."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Gets <stem>.sNp for each.")
    ] = None,
    port: Annotated[int | None, typer.Option(min=1, max=2, help="Where one-ports were measured [1].")] = None,
    turned: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="One-path: each device turned round, in order.")
    ] = None,
    interpolate: Annotated[bool, typer.Option("--interpolate", help="Allow other frequencies.")] = False,
    gate: Annotated[str | None, typer.Option(metavar="0ns:2ns", help="Keep only these delays.")] = None,
    uncertainty: Annotated[bool, typer.Option("--uncertainty", help="Write covariance and budget.")] = False,
    time_domain: Annotated[bool, typer.Option("--time-domain", help="Write impulse responses.")] = False,
    plot: Annotated[bool, typer.Option("--plot", help="Write pictures with uncertainty bands.")] = False,
    fixture: Annotated[bool, typer.Option("--fixture", help="Write each port's error box.")] = False,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the calibration.")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace other files; never inputs.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Calibrate from a kit, and remove the fixture from files.

    Exits 1 if the calibration is bad, and 2 if any file could not be corrected.
    """
    from mwbench.calibration import DeembedOptions, deembed_files

    if out is None and (files or uncertainty or plot or fixture):
        raise InputError("name a folder for the results with --out")
    options = DeembedOptions(
        port=port,
        interpolate=interpolate,
        gate=_parse_gate(gate) if gate else None,
        uncertainty=uncertainty,
        time_domain=time_domain,
        plot=plot,
        fixture=fixture,
        overwrite=overwrite,
    )
    calibration = open_calibration(kit)
    warn(calibration.warnings)
    if save is not None:
        _save(calibration, save)
    results = []
    if out is not None:
        with progress_bar() as progress:
            results = deembed_files(
                calibration,
                files or [],
                out,
                options=options,
                turned=turned or [],
                workers=_WORKERS,
                progress=progress,
            )
    warn(dict.fromkeys(warning for result in results for warning in result.warnings))
    errors = [result.error for result in results if result.error]
    for error in errors:
        note(f"mwbench: {error}")
    summary = _summary(calibration)
    if as_json:
        print_json({**summary, "files": [asdict(result) for result in results]})
    else:
        _print_summary(summary)
        if devices := [result for result in results if result.source]:
            print(f"Corrected {sum(not each.error for each in devices)} of {len(devices)} files into {out}")
    raise typer.Exit(2 if errors else int(calibration.diagnosis.verdict == "bad"))


def open_calibration(path: Path) -> "Calibration":
    """Recall a saved calibration, or solve a kit from its files."""
    from mwbench.calibration import Calibration, Kit, calibrate
    from mwbench.calibration.storage import is_calibration_file

    return Calibration.load(path) if is_calibration_file(path) else calibrate(Kit.load(path))


def _save(calibration: "Calibration", path: Path) -> None:
    from mwbench.calibration import Calibration
    from mwbench.core.errors import FileFormatError

    if path.exists():
        try:
            Calibration.load(path)
        except FileFormatError:
            raise InputError(f"{path} exists and is not a calibration: give --save another name") from None
    calibration.save(path)


def _parse_gate(text: str) -> tuple[float, float]:
    from mwbench.core.units import parse_quantity

    start, colon, stop = text.partition(":")
    if not colon:
        raise InputError(f"{text!r} is not a gate: write start:stop, such as -0.5ns:2ns")
    return parse_quantity(start, "time"), parse_quantity(stop, "time")


def _summary(calibration: "Calibration") -> dict[str, Any]:
    from mwbench.calibration.reference import result_impedance
    from mwbench.core.networks import flagged_bands

    summary = {
        "method": calibration.kit.method,
        **asdict(calibration.diagnosis),
        "plane": calibration.plane,
        "reflect": calibration.kit.reflect and calibration.kit.reflect.kind,
        "z0_ohm": result_impedance(calibration.kit),
        "flagged_hz": flagged_bands(calibration.frequencies, calibration.flagged),
        "simulated": calibration.simulated,
        "warnings": calibration.warnings,
    }
    if calibration.line is not None and not calibration.flagged.all():
        sound = calibration.line[~calibration.flagged]
        summary["line"] = sound.iloc[len(sound) // 2][["frequency_hz", "eps_eff", "loss_db_per_m"]].to_dict()
    return summary


def _print_summary(summary: dict[str, Any]) -> None:
    from mwbench.core.networks import SIMULATED_NOTE
    from mwbench.core.units import format_quantity

    if summary["simulated"]:
        print(SIMULATED_NOTE)
    print(summary["summary"])
    impedance = f"{summary['z0_ohm']:g} ohm" if summary["z0_ohm"] else "the line's own"
    print(f"Reference plane: {summary['plane']}. Reference impedance: {impedance}.")
    if summary["reflect"]:
        print(f"The sign of S11 and S22 rests on the reflect being of the kind {summary['reflect']!r}.")
    if line := summary.get("line"):
        where = format_quantity(line["frequency_hz"], "frequency", 4)
        print(f"Line at {where}: eps_eff {line['eps_eff']:.4f}, loss {line['loss_db_per_m']:.3g} dB/m.")
