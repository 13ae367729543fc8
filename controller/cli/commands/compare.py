"""Compare measured set-ups at equal light and temperature."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import JsonFlag, SiteArgument, open_site, print_json, warn
from controller.cli.records import ArrayOption
from heliotilt.errors import InputError


def command(
    site_file: SiteArgument,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Sweeps, campaigns or your own tables.")
    ],
    reference: Annotated[str, typer.Option(metavar="LABEL", help="The set-up to compare with.")] = "none",
    reference_line: Annotated[
        int | None, typer.Option(metavar="N", help="Take the light from this line, which no mirror lights.")
    ] = None,
    plane: Annotated[
        str | None,
        typer.Option(
            metavar="horizontal|panel|sun", help="The irradiance sensor's, where a file does not say."
        ),
    ] = None,
    angle: Annotated[
        str | None,
        typer.Option(
            metavar="AXIS|sun_height",
            help='What a column "angle" holds. Default: the only axis; with none, the sun over a leaned rig.',
        ),
    ] = None,
    gain_error: Annotated[
        float, typer.Option(metavar="SHARE", help="The standard deviation of the gain of a line's V × A.")
    ] = 0.015,
    fit: Annotated[
        bool, typer.Option("--fit", help="Fit reflectance, slope error and angle offset.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Fit, and write figures, tables and settings here.")
    ] = None,
    array: ArrayOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Give each set-up's power over the reference's, with a 95% interval: overall, by angle and by line.
    Head your own table's columns "time, label, angle, irradiance, cell temperature, voc 1, …, isc 1, …".

    Example: heliotilt compare site.toml campaign.csv --reference none --out paper
    """
    from controller.cli.sweeping import publishing
    from heliotilt.experiment import compare_setups, fit_mirrors, read_readings

    site = open_site(site_file, hardware=False)
    inputs = [site_file, *files]
    if out and (
        ours := {(out / name).resolve() for name in publishing.OUTPUTS} & {f.resolve() for f in inputs}
    ):
        raise InputError(f"--out: {min(ours)} is one of this command's own files, and would be overwritten.")
    readings = read_readings(site, files, array, angle=angle, plane=plane)
    for path, headings in readings.attrs["dropped"].items():
        warn(f"{path}: these columns are not used: {', '.join(headings)}.")
    comparison = compare_setups(
        site, readings, reference, array, reference_line=reference_line, gain_error=gain_error
    )
    fitted, notes = None, list(comparison.notes)
    if fit or out:
        try:
            fitted = fit_mirrors(comparison)
        except InputError as error:
            notes.append(str(error))
        else:
            notes += fitted.notes
    if out:
        options = {
            "reference": comparison.reference,
            "reference_line": reference_line,
            "array": comparison.array,
        }
        options |= {"plane": plane, "angle": angle}
        settings = publishing.provenance(comparison, inputs, options | {"gain_error": gain_error}, notes)
        publishing.write_folder(out, comparison, fitted, settings)
    if as_json:
        print_json(publishing.as_json(comparison, fitted, notes))
        return
    publishing.print_details(comparison)
    publishing.print_summary(comparison, fitted, notes)
    if out:
        print(f"Wrote the figures, tables and settings to {out}.")
