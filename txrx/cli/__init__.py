"""The `txrx` command. Heavy modules are imported inside the commands that need them."""

import io
import sys
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from txrx.errors import Notice, ReceiverError, printable

app = typer.Typer(
    help="Sum-rate optimal multi-code CDMA, simulated beside its theory.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    app()


@app.command("design")
def design_command(
    powers: Annotated[str, typer.Option(help="Powers per chip, as 30,15,10, or a profile file.")],
    gain: Annotated[int, typer.Option(help="Chips per symbol interval, N.")],
    max_codes: Annotated[
        str | None, typer.Option(help="One limit or one per user; inf for none.")
    ] = None,
    noise: Annotated[float, typer.Option(help="Noise variance per chip.")] = 1.0,
    split: Annotated[str, typer.Option(help="fewest or equal.")] = "fewest",
    delays: Annotated[str | None, typer.Option(help="Each user's delay in chips.")] = None,
    baseband: Annotated[str, typer.Option(help="real or complex.")] = "real",
    as_json: Json = False,
    save: Annotated[
        Path | None, typer.Option(help="Write the design to .npz, .mat or .csv.")
    ] = None,
) -> None:
    """Give the optimal powers and sequences, and their sum rate."""
    from txrx.cli.design_summary import summarise

    with _one_message():
        summary = summarise(powers, gain, max_codes, noise, split, delays, baseband, as_json, save)
    print(summary)


@app.command("run")
def run_command(
    scenario: Annotated[
        Path | None, typer.Argument(help="A TOML file; by default the five-user example.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Output folder; by default under txrx-results.")
    ] = None,
    as_json: Json = False,
    settings: Annotated[
        list[str] | None, typer.Option("--set", help="Override a key: system.gain=16.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Local processes; by default all cores.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a Dask scheduler.")] = None,
    figures: Annotated[str, typer.Option(help="pdf or svg, beside the PNG figures.")] = "png",
) -> None:
    """Simulate a scenario. Running it again continues or extends it."""
    folder = out or Path("txrx-results", scenario.stem if scenario else "demo")
    with _one_message():
        from txrx.scenario.scenario import run

        overrides = dict(map(_override, settings or []))
        results = run(
            scenario,
            overrides=overrides,
            out=folder,
            workers=workers,
            scheduler=scheduler,
            figures=figures,
        )
    print(results.to_json() if as_json else results)
    print(f"\nSaved in {folder}: report.html, rates.png, results.csv and more.", file=sys.stderr)


@app.command("check-receiver")
def check_command(
    receiver: Annotated[str, typer.Argument(help="FILE.py:NAME or MODULE:NAME.")],
) -> None:
    """Try a receiver on small links and say what is wrong with it."""
    with _one_message():
        from txrx.receivers.receiver import Receiver
        from txrx.study.check import examine

        findings = examine(Receiver(receiver))
    print(printable(str(findings)))
    raise typer.Exit(0 if findings.ok else 1)


def _override(setting: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not equals:
        raise ValueError(f"--set must be KEY=VALUE, got {setting!r}")
    try:
        return key, _value(text)
    except RecursionError:
        raise ValueError(f"--set {key}: the value is nested too deep") from None


def _value(text: str) -> Any:
    """A TOML value, where the shell may have taken the quotes and brackets away."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if "," in text or text.startswith("["):
            return [_value(part.strip()) for part in text.strip("[]").split(",")]
        return text


@contextmanager
def _one_message() -> Iterator[None]:
    """Expected failures end in one message. Whatever a plug-in prints goes to standard error."""
    shown, said = warnings.showwarning, set()

    def show(message: Any, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, Notice):
            shown(message, category, *rest, **named)
        elif str(message) not in said:
            said.add(str(message))
            print(f"notice: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.showwarning = show
            yield
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to continue.", file=sys.stderr)
        raise typer.Exit(130) from None
    except MemoryError:
        print("error: out of memory; reduce the gain, coherence or block length", file=sys.stderr)
        raise typer.Exit(1) from None
    except (ValueError, ReceiverError, ImportError, OSError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(1 if isinstance(error, OSError | ImportError) else 2) from None
